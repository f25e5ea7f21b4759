"""The ways in: signing in, the first run, an invitation, and a forgotten password."""

import re

from starlette.responses import Response

from gateway.portal import cookies
from gateway.portal.frame import render_door
from gateway.portal.routing import Pages
from gateway.portal.visit import Visit
from stridewatch.accounts import invitations, passwords, sessions, setup

pages = Pages()

_OWN_ADDRESS = re.compile(r"/(?!/)[\w/.%?=&+:-]*", re.ASCII)
_COOKIE_LASTS_S = 400 * 86400  # the most that browsers allow; the server ends a session that goes unused


@pages.get("/sign-in", public=True)
def sign_in_page(visit: Visit) -> Response:
    if visit.signed_in and not visit.problem:
        return visit.go(_next(visit))
    return render_door(visit, "doors/sign_in.html", first_run=setup.is_needed(visit.db))


@pages.post("/sign-in", on=sign_in_page, public=True)
def sign_in(visit: Visit) -> Response:
    token = sessions.sign_in(
        visit.db, email=visit.text("email"), password=visit.secret("password"), address=visit.client
    )
    return enter(visit, token, _next(visit))


@pages.post("/sign-out", on=None)
def sign_out(visit: Visit) -> Response:
    sessions.sign_out(visit.db, cookies.read(visit.request, "session"))
    return leave(visit, "You are signed out.")


@pages.get("/setup/{token}", public=True)
def first_run_page(visit: Visit, token: str) -> Response:
    setup.check(visit.db, visit.settings, token)
    return render_door(visit, "doors/first_run.html")


@pages.post("/setup/{token}", on=first_run_page, public=True)
def first_run(visit: Visit, token: str) -> Response:
    session = setup.complete(
        visit.db,
        visit.settings,
        token,
        household_name=visit.text("household_name"),
        name=visit.text("name"),
        email=visit.text("email"),
        password=visit.secret("password"),
    )
    return enter(visit, session, "/", "Your household is ready.")


@pages.get("/invite/{token}", public=True)
def invitation_page(visit: Visit, token: str) -> Response:
    offer = invitations.offer(visit.db, token)
    return render_door(visit, "doors/invitation.html", offer=offer, is_invitee=_is_invitee(visit, offer))


@pages.post("/invite/{token}", on=invitation_page, public=True)
def accept_invitation(visit: Visit, token: str) -> Response:
    offer = invitations.offer(visit.db, token)
    welcome = f"You have joined {offer.household_name}."
    if _is_invitee(visit, offer):
        invitations.accept_as(visit.db, visit.actor, token)
        return visit.go("/", welcome)
    session = invitations.accept(
        visit.db, token, name=visit.text("name"), password=visit.secret("password"), address=visit.client
    )
    return enter(visit, session, "/", welcome)


@pages.get("/reset", public=True)
def forgotten_page(visit: Visit) -> Response:
    return render_door(visit, "doors/forgotten.html")


@pages.post("/reset", on=forgotten_page, public=True)
def request_reset(visit: Visit) -> Response:
    passwords.request_reset(visit.db, visit.settings, email=visit.text("email"), address=visit.client)
    return visit.back("If that address has an account, a link to choose a new password is on its way.")


@pages.get("/reset/{token}", public=True)
def reset_page(visit: Visit, token: str) -> Response:
    return render_door(visit, "doors/reset.html", email=passwords.check_reset(visit.db, token))


@pages.post("/reset/{token}", on=reset_page, public=True)
def reset(visit: Visit, token: str) -> Response:
    session = passwords.reset(visit.db, token, password=visit.secret("password"))
    return enter(visit, session, "/", "Your password is changed, and you are signed out everywhere else.")


def enter(visit: Visit, session: str, address: str, notice: str | None = None) -> Response:
    """Give the browser a new session, and end the one that it replaces."""
    sessions.sign_out(visit.db, cookies.read(visit.request, "session"))
    response = visit.go(address, notice)
    cookies.write(visit.request, response, "session", session, lasts_s=_COOKIE_LASTS_S)
    return response


def leave(visit: Visit, notice: str) -> Response:
    response = visit.go("/sign-in", notice)
    cookies.clear(visit.request, response, "session")
    return response


def _next(visit: Visit) -> str:
    return address if _OWN_ADDRESS.fullmatch(address := visit.query("next")) else "/"


def _is_invitee(visit: Visit, offer: invitations.Offer) -> bool:
    return visit.signed_in is not None and visit.signed_in.email == offer.email
