from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_products"),
        ("usage", "0002_books"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="usagerow",
            index=models.Index(
                condition=models.Q(("correction_id__isnull", False)), fields=["correction_id"], name="usage_withdrawn"
            ),
        ),
    ]
