from django.apps import AppConfig

from core.verification import Check, register_checks

BALANCE_EQUALS_MOVEMENTS = Check(
    says="The user {subject} holds {stored} tokens, but its movements make {recomputed}.",
    sql="""
        SELECT NULL::uuid, holder.id::text, holder.balance, coalesce(sum(change), 0)
        FROM tokens_holder holder LEFT JOIN tokens_movement ON holder_id = holder.id GROUP BY holder.id
    """,
    is_money=False,
    spans_accounts=True,
)


class TokensConfig(AppConfig):
    name = "products.tokens"

    def ready(self) -> None:
        register_checks(BALANCE_EQUALS_MOVEMENTS)
