"""Holding transactions at their last step, so that a fault hits them however fast or slow the machine is.

The triggers only wait. They change no row, and let everything through while their gate is open.
"""

BEFORE_COMMIT, IN_COMMIT = "before the commit", "inside the commit"

_GATED = {
    "invoicing_runresult": ("UPDATE", "NEW.account_id::text"),  # By then the invoice has taken its number.
    "usage_usagerow": ("INSERT", "'usage'"),
    "payments_payment": ("INSERT", "'payment ' || NEW.account_id"),
    "policies_appliedfunds": ("INSERT", "'funds'"),
}
_KEY = "hashtext(%s)::bigint & 2147483647"


def install_gates(connection):
    for table, (operation, name) in _GATED.items():
        key = _KEY % f"TG_ARGV[0] || {name}"
        connection.execute(
            f"CREATE FUNCTION gate_of_{table}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
            f"PERFORM pg_advisory_lock_shared({key}); PERFORM pg_advisory_unlock_shared({key}); RETURN NULL; END $$"
        )
        for moment, timing in [(BEFORE_COMMIT, "IMMEDIATE"), (IN_COMMIT, "DEFERRED")]:
            connection.execute(
                f"CREATE CONSTRAINT TRIGGER gate_{timing} AFTER {operation} ON {table} INITIALLY {timing} "
                f"FOR EACH ROW EXECUTE FUNCTION gate_of_{table}('{moment}')"
            )


class Gates:
    """A client that is killed inside the commit never hears of it, yet its work is stored when the gate opens."""

    def __init__(self, connection, *, moment):
        self._connection, self._moment = connection, moment

    def close(self, *names):
        for name in names:
            self._connection.execute(f"SELECT pg_advisory_lock({_KEY})", [self._moment + name])

    def are_reached(self, *names):
        waiting = f"SELECT FROM pg_locks WHERE locktype = 'advisory' AND NOT granted AND objid::bigint = {_KEY}"
        return all(self._connection.execute(waiting, [self._moment + name]).rowcount for name in names)

    def open_all(self):
        self._connection.close()
