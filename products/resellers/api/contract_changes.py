"""What the routes that change a contract share: each may be a correction, and each may be tried first."""

from functools import partial
from typing import Any

from rest_framework import serializers
from rest_framework.response import Response

from core.api.call import Call
from core.api.responses import DoneSerializer, message_response, warnings_field
from core.api.views import operation
from invoicing.api.corrections import (
    CorrectionEffectSerializer,
    EffectIfCorrectedSerializer,
    OptionalCorrectionSerializer,
    correction_options,
)
from invoicing.corrections.effect import Effect
from products.resellers.corrections.contract_change import ChangeOptions

contract_route = partial(operation, "billing.settings.manage", may_need_approval=True)


class ContractChangeSerializer(OptionalCorrectionSerializer):
    applyToCharged = serializers.BooleanField(
        source="apply_to_charged",
        required=False,
        help_text="Also change the months that are already charged. Needs a `reason` and the scope `billing.write`.",
    )


class ContractChangedSerializer(EffectIfCorrectedSerializer, DoneSerializer):
    pass


def change_arguments(call: Call) -> dict[str, Any]:
    """Return the body of a `ContractChangeSerializer` as a service's arguments, if the caller may ask for that."""
    sent, options = dict(call.body), ChangeOptions()
    if sent.pop("dry_run", False):
        options["dry_run"] = True
    if reason := sent.get("reason"):
        options["reason"] = reason
    if correction := correction_options(call, sent, flag="apply_to_charged", name="applyToCharged"):
        return {**sent, **options, **correction, "apply_to_charged": True}
    return {**sent, **options}


def effect_fields(effect: Effect) -> dict[str, Any]:
    """Return the fields of `EffectIfCorrectedSerializer`."""
    if effect.corrections or effect.is_dry_run:
        return dict(CorrectionEffectSerializer(effect).data)
    return warnings_field(effect.warnings)


def change_response(effect: Effect, message: str, **more: Any) -> Response:
    message = "This was a dry run, and changed nothing" if effect.is_dry_run else message
    return message_response(message, **effect_fields(effect), **more)
