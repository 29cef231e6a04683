"""The base view and the `@operation` decorator: permissions, validation and the OpenAPI description of a route."""

import functools
from collections.abc import Callable, Collection, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

from django.http import HttpResponseBase, QueryDict
from django.utils import timezone
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.exceptions import NotAuthenticated
from rest_framework.negotiation import BaseContentNegotiation
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from core.api.call import Call, Caller
from core.api.filters import FilterSet
from core.api.idempotency import run_idempotently, run_then_remember
from core.api.pagination import PageQuerySerializer
from core.api.parsing.body import read_json
from core.api.parsing.key_names import normalize_name
from core.api.parsing.own_account import with_optional_account
from core.api.parsing.read_only import ReadOnly
from core.api.parsing.reader import RequestReader
from core.api.rate_limit import count_call
from core.api.rendering import json_response
from core.api.responses import ErrorSerializer, WaitingSerializer, message_response
from core.api.serializers import BaseSerializer
from core.context import Context, EntryPoint
from core.customers import customer_cannot
from core.db.actor import acting
from core.db.transactions import snapshot
from core.errors import Forbidden, Refused
from core.needs_approval import NeedsApproval
from core.storage.disk_space import check_room_in_database

Handler = Callable[..., HttpResponseBase]

ANY_SCOPE = "any"  # For a route that every valid credential may call.

_IDEMPOTENCY_KEY = OpenApiParameter(
    "Idempotency-Key", str, OpenApiParameter.HEADER, description="Send the same key again to retry safely."
)


@dataclass(frozen=True, slots=True)
class OperationSpec:
    """Who may call a method, and what it reads."""

    scope: str
    allow_bound: bool
    query: type[BaseSerializer] | None
    body: type[BaseSerializer] | None
    allow_owner: bool = False
    responses: Collection[object] = ()  # Statuses, each with its content type if the method gives files.
    costly: bool = False

    def is_costly(self, query: QueryDict) -> bool:
        """Return whether a call with this query makes a file or a preview."""
        types = {each[1] for each in self.responses if isinstance(each, tuple)}
        if "application/json" in types:
            formats = {
                value.lower() for name, values in query.lists() if normalize_name(name) == "format" for value in values
            }
            return bool(formats - {"json", ""})
        return self.costly or bool(types)


class AlwaysJSON(BaseContentNegotiation):
    def select_renderer(self, request: Request, renderers: Any, format_suffix: str | None = None) -> Any:
        return renderers[0], renderers[0].media_type


class BaseView(APIView):
    """An API path. Each of its methods is forbidden until `@operation` gives it a scope."""

    http_method_names = ["get", "head", "post", "put", "patch", "delete"]
    content_negotiation_class = AlwaysJSON

    def check_permissions(self, request: Request) -> None:
        caller = request.auth
        if not isinstance(caller, Caller):
            raise NotAuthenticated("Send an API key or a JWT in the header `Authorization: Bearer <token>`.")
        method = str(request.method).lower()
        handler = getattr(self, method, None) if method in self.http_method_names else None
        spec: OperationSpec | None = getattr(handler, "spec", None)
        if caller.account_id:
            is_costly = spec is not None and spec.is_costly(request.query_params)
            count_call(caller.credential, is_costly=is_costly, now=timezone.now())
        if handler is None:
            return  # DRF responds with 405.
        if spec is None:
            raise Forbidden("This route names no scope, so nobody may call it.")
        if spec.scope not in {*caller.scopes, ANY_SCOPE} and not spec.allow_owner:
            raise Forbidden(f"This needs the scope {spec.scope}, which your credential lacks.")
        if caller.account_id and not spec.allow_bound:
            raise customer_cannot()


def operation(
    scope: str,
    *,
    returns: Any,
    status: int = 200,
    query: type[BaseSerializer] | None = None,
    filterset: type[FilterSet] | None = None,
    body: type[BaseSerializer] | None = None,
    read_only: Sequence[ReadOnly] = (),
    allow_bound: bool = False,
    allow_owner: bool = False,
    may_need_approval: bool = False,
    costly: bool = False,
    calls_out: bool = False,
    returns_secret: bool = False,
    error: type[BaseSerializer] = ErrorSerializer,
    operation_id: str | None = None,
) -> Callable[[Handler], Handler]:
    """Declare an API operation. The handler receives a `Call` with its query and body validated.

    Its docstring becomes the OpenAPI summary and description.

    scope: What the caller's credential must hold.
    filterset: A list's filters. `query` then gives its other parameters, by default the usual paging.
    read_only: Keys that the body may repeat with their stored values, such as the account's `currency`.
    allow_bound: Admit credentials bound to an account. The handler must read through `call.visible` or `call.find`.
        They may leave out `resellerId`, which is then their own.
    allow_owner: Admit callers who lack the scope. The handler must check a scope, or show only what they created.
    may_need_approval: Document the 202 response for a change that waits for a second person.
    costly: Count the call against a bound credential's lower rate limit. Downloads always are.
    calls_out: The handler commits before it calls another system, so an `Idempotency-Key` opens no transaction for it.
    returns_secret: The response is stored encrypted for its `Idempotency-Key`.
    error: The serializer of error responses, for routes that have their own format.
    operation_id: By default, the method and the view's name. Set it to keep the id when renaming a view.
    """
    if filterset:
        query = filterset.query_serializer(query or PageQuerySerializer)

    def decorate(handler: Handler) -> Handler:
        is_post = handler.__name__ == "post"
        reader = RequestReader(query=query, body=body, read_only=read_only)
        if handler.__name__ == "get" and not isinstance(returns, dict):  # A download may write, so it gets no snapshot.
            handler = snapshot()(handler)

        @functools.wraps(handler)
        def respond(view: BaseView, request: Request, **path: Any) -> HttpResponseBase:
            caller: Any = request.auth
            context = Context.now(caller.name, EntryPoint.API, bound_to=caller.account_id)
            sent = read_json(request._request)
            if handler.__name__ != "get":
                check_room_in_database()

            def work() -> Any:
                params, data, keys = reader.read(request.query_params, sent, bound_to=caller.account_id)
                call = Call(
                    caller=caller, context=context, query=params, body=data, read_only_keys=keys, filterset=filterset
                )
                try:
                    reader.check_read_only(call, path)
                    return _handle_or_request_approval(lambda: handler(view, call, **path), call)
                except Refused as refusal:
                    refusal.field = reader.name_of(refusal.field)
                    if call.is_bound:
                        refusal.message = refusal.for_customer
                    raise

            if is_post and (key := request.headers.get("Idempotency-Key")):
                identity = [request.path_info, request.query_params.urlencode(), sent]
                run = run_then_remember if calls_out else run_idempotently
                return run(
                    work,
                    credential=caller.credential,
                    key=key,
                    request=identity,
                    now=context.at,
                    is_secret=returns_secret,
                )
            response = work()
            if handler.__name__ == "get" and isinstance(response, Response):
                return json_response(response.data, status=response.status_code)
            return response

        summary, _, details = (handler.__doc__ or "").partition("\n")
        responses = dict(returns) if isinstance(returns, dict) else {status: returns}
        if may_need_approval:
            responses[202] = WaitingSerializer
        respond.spec = OperationSpec(scope, allow_bound, query, body, allow_owner, responses, costly)  # type: ignore[attr-defined]
        bound = " A credential bound to an account may call it." if allow_bound else ""
        needs = "Needs no scope." if scope == ANY_SCOPE else f"Needs the scope `{scope}`."
        notes = f"{needs}{bound}{_describe_read_only(reader.read_only)}"
        in_query, in_body = (with_optional_account(each) if allow_bound else each for each in (query, body))
        return extend_schema(
            operation_id=operation_id,
            summary=summary,
            description=f"{' '.join(details.split())} {notes}".strip(),
            parameters=[*([in_query] if in_query else []), *([_IDEMPOTENCY_KEY] if is_post else [])],
            request={"application/json": in_body} if in_body else None,
            responses={**responses, "4XX": error, 503: error},
        )(respond)

    return decorate


def _handle_or_request_approval(handle: Callable[[], HttpResponseBase], call: Call) -> HttpResponseBase:
    reason = (call.query | call.body).get("reason")  # The audit trail keeps it, even where the service does not.
    try:
        with acting(call.context, reason=reason) if reason else nullcontext():
            return handle()
    except NeedsApproval as pending:
        request = pending.file(context=call.context, credential=call.caller.credential)
    return message_response(
        "Sent to a second person for approval", status=202, requestId=request.id, state=str(request.state)
    )


def _describe_read_only(names: Collection[str]) -> str:
    listed = ", ".join(f"`{name}`" for name in sorted(names))
    return f" The body may also repeat the stored values of {listed}." if names else ""
