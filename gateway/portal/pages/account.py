"""A guardian's own name, password, sessions and API tokens."""

from uuid import UUID

from starlette.responses import Response

from gateway.portal.frame import render
from gateway.portal.pages.doors import enter, leave
from gateway.portal.routing import Pages
from gateway.portal.visit import Visit
from stridewatch.accounts import api_tokens, guardians, passwords, sessions

pages = Pages()


@pages.get("/account")
def account_page(visit: Visit, new_token: str | None = None) -> Response:
    tokens = api_tokens.of_actor(visit.db, visit.actor)
    return render(visit, "account.html", tokens=tokens, new_token=new_token)


@pages.post("/account/name", on=account_page)
def rename(visit: Visit) -> Response:
    guardians.rename(visit.db, visit.actor, name=visit.text("name"))
    return visit.back("Your name is saved.")


@pages.post("/account/password", on=account_page)
def change_password(visit: Visit) -> Response:
    session = passwords.change(
        visit.db, visit.actor, current=visit.secret("current"), new=visit.secret("new"), address=visit.client
    )
    return enter(
        visit, session, "/account", "Your password is changed, and you are signed out everywhere else."
    )


@pages.post("/account/sign-out-everywhere", on=account_page)
def sign_out_everywhere(visit: Visit) -> Response:
    sessions.sign_out_everywhere(visit.db, visit.actor)
    return leave(visit, "You are signed out on every phone and computer.")


@pages.post("/account/tokens", on=account_page)
def add_token(visit: Visit) -> Response:
    return account_page(visit, api_tokens.add(visit.db, visit.actor, name=visit.text("token_name"))[1])


@pages.post("/account/tokens/{token_id:uuid}/revoke", on=account_page)
def revoke_token(visit: Visit, token_id: UUID) -> Response:
    api_tokens.revoke(visit.db, visit.actor, token_id)
    return visit.back("The token no longer works.")
