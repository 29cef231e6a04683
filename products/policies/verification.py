"""The policies' part of `verify_books`.

Only what a policy itself put on the books is counted. Finance's own credit notes, write-offs and voids leave the
premium as it is, and the shared checks cover them.
"""

from core.verification import Check

CHECKS = [
    Check(
        says="The premium of policy {subject} is {stored}, but its changes make {recomputed}.",
        sql="""
            SELECT account_ptr_id, policy_number, premium,
                (SELECT sum(step.new - step.old) FROM policies_premiumchange step WHERE policy_id = account_ptr_id)
            FROM policies_policy
        """,
    ),
    Check(
        says="Policy {subject} should have been billed {stored}, but its charges less its decreases make {recomputed}.",
        sql="""
            SELECT account_ptr_id, policy_number, CASE WHEN activated_at IS NULL THEN 0 ELSE premium END,
                (SELECT coalesce(sum(amount), 0) FROM invoicing_charge
                    WHERE account_id = account_ptr_id AND type = 'Premium' AND is_invoiced)
                - (SELECT coalesce(sum(uncredited), 0) FROM policies_premiumchange WHERE policy_id = account_ptr_id)
                - (SELECT coalesce(sum(total), 0) FROM invoicing_creditnote note
                    JOIN policies_premiumchange_credit_notes ON creditnote_id = note.id
                    WHERE account_id = account_ptr_id)
            FROM policies_policy
        """,
    ),
    Check(
        says="The message {subject} was for {stored}, but {recomputed} is on the books for it.",
        sql="""
            SELECT account_id, message_id, funds.amount, coalesce(reversal.amount, payment.amount)
            FROM policies_appliedfunds funds
            JOIN payments_payment payment ON payment.id = funds.payment_id
            LEFT JOIN payments_reversal reversal ON reversal.id = funds.reversal_id
            UNION ALL SELECT account_id, queued.id::text, queued.amount, payment.amount
            FROM policies_queuedpayment queued JOIN payments_payment payment ON payment.id = queued.payment_id
            WHERE NOT was_duplicate
        """,
    ),
]
