from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("payments", "0006_reverse_refunds")]

    operations = [
        migrations.AddField(
            model_name="banklayout",
            name="bank_account",
            field=models.TextField(db_default="", default="", help_text="Empty if the file named none."),
        ),
        migrations.AlterField(model_name="banklayout", name="layout", field=models.TextField()),
        migrations.AddConstraint(
            model_name="banklayout",
            constraint=models.UniqueConstraint(fields=("layout", "bank_account"), name="one_mapping_per_bank_account"),
        ),
    ]
