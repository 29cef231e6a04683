"""The task queue for installations without Redis: pgmq as plain SQL, which needs no extension and no superuser."""

from django.db import migrations


def install_queue(apps, schema_editor):
    from pgmq.install import get_embedded_install_sql

    with schema_editor.connection.cursor() as cursor:
        cursor.execute("SELECT to_regclass('pgmq.meta')")
        if cursor.fetchone()[0] is None:
            cursor.execute(get_embedded_install_sql())
        cursor.execute("SELECT pgmq.create('celery')")


class Migration(migrations.Migration):
    operations = [migrations.RunPython(install_queue, migrations.RunPython.noop)]
