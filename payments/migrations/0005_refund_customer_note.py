from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("payments", "0004_search_indexes"),
    ]

    operations = [
        migrations.AddField(
            model_name="refund",
            name="customer_note",
            field=models.TextField(blank=True, db_default=""),
        ),
    ]
