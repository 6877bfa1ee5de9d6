/* Commands that work on whichever table has the keys: filter, search, sort, mark and export. */
#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/util/csv.h"
#include "backend/util/file.h"
#include "tui/console/command_row.h"
#include "tui/console/private.h"
#include "tui/widgets/editor.h"
#include "tui/widgets/overlay.h"
#include "tui/widgets/table_private.h"
#include "tui/widgets/views_private.h"

/* The line on which a filter or a search is typed. */
struct finder {
	struct overlay overlay;
	struct table *table;
	struct editor editor;
	bool filters;
};

static char last_search[256];

static struct table *present_table(void)
{
	return overlay_table() ? overlay_table() : places_table();
}

static int no_table(struct call *call)
{
	return call_fail(call, STATUS_USAGE, _("There is no table here."));
}

static void search(struct table *table, bool backwards)
{
	if (!*last_search)
		console_message(ROLE_DIM, _("Nothing has been searched for yet."));
	else if (!table_search(table, last_search, backwards))
		console_message(ROLE_WARNING, _("No row holds \"%s\"."), last_search);
}

static void finder_draw(struct overlay *overlay, struct canvas body UNUSED, struct canvas line)
{
	const struct finder *finder = (struct finder *)overlay;

	canvas_fill(line, ROLE_NORMAL);
	canvas_take_left(&line, canvas_printf(line, 1, 0, ROLE_KEY,
					      "%s: ", finder->filters ? _("filter") : _("search")));
	editor_draw(line, ROLE_NORMAL, buffer_text(&finder->editor.text), finder->editor.cursor);
}

static void finder_paste(struct overlay *overlay, const char *text)
{
	struct finder *finder = (struct finder *)overlay;

	editor_insert(&finder->editor, text);
	if (finder->filters)
		table_set_filter(finder->table, buffer_text(&finder->editor.text));
}

static bool finder_key(struct overlay *overlay, int key)
{
	struct finder *finder = (struct finder *)overlay;

	if (key == K_ESCAPE)
		editor_set(&finder->editor, "");
	else if (key == K_UP || key == K_DOWN)
		table_move(finder->table, key == K_UP ? MOVE_UP : MOVE_DOWN);
	else
		editor_key(&finder->editor, key);
	const char *text = buffer_text(&finder->editor.text);

	if (finder->filters && strcmp(text, table_filter(finder->table)) != 0)
		table_set_filter(finder->table, text);
	if (!finder->filters && key == K_ENTER) {
		if (*text)
			text_copy(last_search, sizeof last_search, text);
		search(finder->table, false);
	}
	if (key == K_ENTER || key == K_ESCAPE)
		overlay_close(overlay);
	return true;
}

static const struct hint *finder_hints(struct overlay *overlay UNUSED)
{
	static const struct hint all[] = {
		{ "", N_("done"), "enter" },
		{ "", N_("rows without it"), "!WORD" },
		{ "", N_("clear"), "esc" },
		{ 0 },
	};

	return all;
}

static void finder_release(struct overlay *overlay)
{
	editor_free(&((struct finder *)overlay)->editor);
	free(overlay);
}

static const struct overlay_type finder_type = {
	.layer = LAYER_INPUT,
	.typing = true,
	.draw = finder_draw,
	.key = finder_key,
	.paste = finder_paste,
	.hints = finder_hints,
	.release = finder_release,
};

static void finder_open(struct table *table, bool filters)
{
	struct finder *finder = xcalloc(1, sizeof *finder);

	*finder =
		(struct finder){ .overlay.type = &finder_type, .table = table, .filters = filters };
	editor_set(&finder->editor, filters ? table_filter(table) : "");
	overlay_open(&finder->overlay);
}

static int run_find(struct call *call, bool filters)
{
	struct table *table = present_table();

	if (!table)
		return no_table(call);
	char *words = call_joined(call);

	if (!call->argc) {
		finder_open(table, filters);
	} else if (filters) {
		table_set_filter(table, words);
	} else {
		text_copy(last_search, sizeof last_search, words);
		search(table, false);
	}
	free(words);
	return STATUS_OK;
}

static int run_filter(struct call *call)
{
	return run_find(call, true);
}

CONSOLE_COMMAND(run_filter, .name = "filter", .usage = "[WORD...]",
		.help = N_("Filter the table by words; !WORD leaves rows out"),
		.example = "filter lift !stopped", .group = GROUP_CONSOLE, .most = ANY_NUMBER);

static int run_search(struct call *call)
{
	return run_find(call, false);
}

CONSOLE_COMMAND(run_search, .name = "search", .usage = "[WORD...]",
		.help = N_("Go to the next row that holds every word"), .group = GROUP_CONSOLE,
		.most = ANY_NUMBER);

static int run_search_next(struct call *call)
{
	if (!present_table())
		return no_table(call);
	search(present_table(), false);
	return STATUS_OK;
}

CONSOLE_COMMAND(run_search_next, .name = "search-next", .usage = "",
		.help = N_("Go to the next match"), .group = GROUP_KEYS);

static int run_search_previous(struct call *call)
{
	if (!present_table())
		return no_table(call);
	search(present_table(), true);
	return STATUS_OK;
}

CONSOLE_COMMAND(run_search_previous, .name = "search-previous", .usage = "",
		.help = N_("Go to the previous match"), .group = GROUP_KEYS);

static int sort_by(struct call *call, struct table *table, int column, bool reverse)
{
	const char *title = column ? table->def->columns[column - 1].title : NULL;

	if (!table_sort(table, column, reverse))
		return call_fail(call, STATUS_USAGE, _("This table keeps its order."));
	if (!title)
		call_say(call, _("The rows are in their own order."));
	else if (*title)
		call_say(call, _("Sorted by %s %s"), _(title), reverse ? "↓" : "↑");
	return STATUS_OK;
}

/* The column after `column`, counted from 1, that has shown any text; 0 after the last. */
static int next_sortable(const struct table *table, int column)
{
	while (column < table_columns(table) && !table->fitted[column])
		column++;
	return column < table_columns(table) ? column + 1 : 0;
}

static int run_sort(struct call *call)
{
	struct table *table = present_table();
	struct error err;

	if (!table)
		return no_table(call);
	if (!call->argc)
		return sort_by(call, table, next_sortable(table, table->sort), false);
	struct nearest nearest = { .typed = call->argv[0] };

	for (int i = 0; i < table_columns(table); i++) {
		const char *title = table->def->columns[i].title;

		if (*title &&
		    (!strcasecmp(title, nearest.typed) || !strcmp(_(title), nearest.typed)))
			return sort_by(call, table, i + 1, options_bool(&call->flags, "reverse"));
		nearest_offer(&nearest, title);
	}
	nearest_error(&nearest, &err, _("this table has no column \"%s\""), nearest.typed);
	return call_error(call, &err);
}

static void complete_sort(struct completion *completion)
{
	const struct table *table = present_table();

	for (int i = 0; table && i < table_columns(table); i++)
		if (*table->def->columns[i].title)
			complete_offer(completion, "%s", _(table->def->columns[i].title));
}

static const struct option_def sort_flags[] = {
	{ .name = "reverse", .help = N_("Put the greatest first"), .spec.type = SPEC_BOOL },
	{ 0 },
};

CONSOLE_COMMAND(run_sort, .name = "sort", .usage = "[COLUMN]",
		.help = N_("Sort the table by a column, or by the next one"),
		.example = "sort value --reverse", .group = GROUP_CONSOLE, .most = 1,
		.flags = sort_flags, .complete = complete_sort);

static int run_sort_reverse(struct call *call)
{
	struct table *table = present_table();

	if (!table)
		return no_table(call);
	return sort_by(call, table, table->sort ? table->sort : next_sortable(table, 0),
		       !table->reverse);
}

CONSOLE_COMMAND(run_sort_reverse, .name = "sort-reverse", .usage = "",
		.help = N_("Reverse the order"), .group = GROUP_KEYS);

static int run_mark(struct call *call UNUSED)
{
	struct table *table = console_selection().table;

	if (table && table_toggle_mark(table))
		console_message(ROLE_NORMAL, _("Marked rows: %zu"), table->marks.count);
	return STATUS_OK;
}

CONSOLE_COMMAND(run_mark, .name = "mark", .usage = "",
		.help = N_("Mark the row, in a table that acts on several"), .group = GROUP_KEYS);

static cJSON *export_rows(void)
{
	struct selection selection = console_selection();
	const struct pane *pane = console_pane();
	cJSON *rows = overlay_table() ? table_export(overlay_table())
		      : pane->export  ? pane->export()
				      : NULL;

	if (!rows && selection.table)
		rows = table_export(selection.table);
	if (rows || !selection.device)
		return rows;
	rows = cJSON_CreateArray();
	LIST_EACH (&selection.device->points, struct point, point)
		if (point->quality != QUALITY_NONE)
			cJSON_AddItemToArray(rows, point_record(point));
	return rows;
}

static int run_export(struct call *call)
{
	cJSON *rows = export_rows();
	int count = cJSON_GetArraySize(rows);
	char *path = file_resolve(call->argv[0], NULL);
	struct buffer table = { 0 };
	struct error err;

	csv_format(&table, rows);
	int status = count ? console_may_replace(call, path, &table_file, &table)
			   : call_fail(call, STATUS_FAILED, _("There is nothing here to export."));

	if (!status && !disk_write_table(path, &table_file, rows, &err))
		status = call_error(call, &err);
	if (!status)
		call_say(call, _("Saved %d rows to %s"), count, path);
	cJSON_Delete(rows);
	buffer_free(&table);
	free(path);
	return status;
}

static const struct command export_command = {
	.name = "export",
	.usage = "FILE.csv|FILE.xlsx",
	.help = N_("Save the table or trend on screen as CSV or a workbook"),
	.example = "export tags.csv",
	.group = GROUP_CONSOLE,
	.traits = COMMAND_CONSOLE_ONLY,
	.least = 1,
	.most = 1,
	.complete = complete_files,
	.run = run_export,
};
REGISTER(commands, export_command);
