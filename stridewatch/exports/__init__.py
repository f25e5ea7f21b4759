"""A person's record, to take away: CSV for a spreadsheet, FHIR for a clinic, or everything."""

from stridewatch.exports.forms import MEDIA_TYPES, Export, Form, export

__all__ = ["MEDIA_TYPES", "Export", "Form", "export"]
