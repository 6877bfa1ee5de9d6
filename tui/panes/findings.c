#include "tui/panes/findings.h"

#include "tui/commands/alarms.h"
#include "tui/console/pane.h"
#include "tui/widgets/foot.h"

enum {
	ADVICE_ROWS = 6
};

enum finding_column {
	FINDING_LAST,
	FINDING_DEVICE,
	FINDING_NAME,
	FINDING_COUNT,
	FINDING_TEXT
};

static void list_findings(void *context UNUSED, struct list *rows)
{
	LIST_EACH (&console_site()->findings, struct finding, finding)
		list_add(rows, finding);
}

static enum role cell(void *context UNUSED, const void *row, int column, struct buffer *out)
{
	const struct finding *finding = row;

	if (column == FINDING_LAST)
		buffer_add_text(out, clock_time_of_day(finding->last).text);
	else if (column == FINDING_DEVICE)
		buffer_add_text(out, device_label(finding->device));
	else if (column == FINDING_COUNT)
		buffer_printf(out, "%lu", finding->count);
	else
		buffer_add_text(out, column == FINDING_NAME ? finding->def->name : finding->text);
	return column == FINDING_NAME ? ROLE_WARNING : ROLE_NORMAL;
}

static bool rank(void *context UNUSED, const void *row, int column, double *number)
{
	*number = (double)((const struct finding *)row)->last;
	return column == FINDING_LAST;
}

static void select_device(void *context UNUSED, const void *row, struct selection *selection)
{
	selection->device = ((const struct finding *)row)->device;
}

static cJSON *record(void *context UNUSED, const void *row)
{
	return finding_row(row);
}

static const struct column columns[] = {
	[FINDING_LAST] = { N_("Last"), 8, 0 },
	[FINDING_DEVICE] = { N_("Device"), 0, 0 },
	[FINDING_NAME] = { N_("Finding"), 0, 0 },
	[FINDING_COUNT] = { N_("Times"), 0, COLUMN_RIGHT },
	[FINDING_TEXT] = { N_("Text"), 16, COLUMN_GROW },
	{ 0 },
};

static const struct table_def finding_table = {
	.columns = columns,
	.empty = N_("No findings: every frame so far follows its protocol."),
	.rows = list_findings,
	.cell = cell,
	.rank = rank,
	.select = select_device,
	.record = record,
};

void findings_draw(struct canvas canvas, struct device *device UNUSED)
{
	struct table *table = table_of(&finding_table);
	struct canvas advice = foot_take(&canvas, ADVICE_ROWS);

	table_draw(table, canvas, NULL);

	const struct finding *finding = table_selected(table);

	if (!finding)
		return;
	canvas_heading(advice, 0, _("What to do"));
	canvas_wrap(advice, canvas_wrap(advice, 1, ROLE_DIM, finding->text), ROLE_NORMAL,
		    _(finding->def->advice));
}

const struct finding *findings_selected(const struct selection *selection)
{
	return selection->table == table_of(&finding_table) ? selection->item : NULL;
}
