from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("resellers", "0005_contracts"),
    ]

    operations = [
        migrations.AddField(
            model_name="reseller",
            name="stop_on",
            field=models.DateField(blank=True, editable=False, help_text="The day that its stop is dated.", null=True),
        ),
    ]
