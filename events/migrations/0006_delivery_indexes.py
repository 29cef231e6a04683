from django.contrib.postgres.indexes import GinIndex, OpClass
from django.db import migrations, models
from django.db.models.functions import Upper


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0004_search_indexes"),  # For pg_trgm.
        ("events", "0005_pause"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="delivery",
            index=models.Index(
                condition=models.Q(state__in=["Skipped", "Replaced"]), fields=["state", "id"], name="delivery_unsent"
            ),
        ),
        migrations.AddIndex(
            model_name="delivery",
            index=GinIndex(OpClass(Upper("target"), name="gin_trgm_ops"), name="delivery_search"),
        ),
    ]
