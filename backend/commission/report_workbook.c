/* The report as a workbook, and the client's own rows with the results beside them. */
#include <stdlib.h>
#include <string.h>

#include "backend/commission/io_list.h"
#include "backend/commission/report.h"
#include "backend/util/text.h"
#include "backend/util/xlsx.h"

static bool is_summary(const struct file_sample *sample)
{
	return xlsx_like(sample->bytes) && strstr(sample->text, " report --verify ");
}

/* Its other sheets have the columns of a point list. */
const struct file_kind report_workbook_file = { .name = N_("a report"),
						.recognise = is_summary,
						.traits = FILE_BY_COVER };
REGISTER(file_kinds, report_workbook_file);

static const enum cell_mark marks[] = { [TONE_PLAIN] = MARK_NONE,
					[TONE_GOOD] = MARK_GOOD,
					[TONE_OPEN] = MARK_DOUBT,
					[TONE_BAD] = MARK_BAD };

static struct sheet_cell *set_text(struct sheet *sheet, int row, int column, const char *text)
{
	struct sheet_cell *cell = sheet_cell(sheet, row, column);

	xreplace(&cell->text, text);
	return cell;
}

static int add_facts(struct sheet *sheet, int row, const cJSON *facts)
{
	const cJSON *fact;

	cJSON_ArrayForEach (fact, facts) {
		set_text(sheet, row, 0, fact->string);
		sheet_set(sheet, row, 1, fact);
		sheet_cell(sheet, row++, 1)->across = cJSON_IsNumber(fact) ? 0 : 2;
	}
	return row + 1;
}

static struct sheet *summary_sheet(const struct report *report)
{
	struct sheet *sheet = sheet_new(_("Summary"));
	char *title = xformat(_("Commissioning report: %s"), report->site);
	int row = 2;

	set_text(sheet, 1, 0, title)->across = 3;
	sheet_row(sheet, 1)->heading = true;
	for (int i = 0; report_banner(report, i); i++)
		if (*report_banner(report, i)) {
			set_text(sheet, row, 0, report_banner(report, i))->across = 3;
			sheet_cell(sheet, row++, 0)->mark = MARK_BAD;
		}
	row = add_facts(sheet, row + 1, report->facts);
	sheet_cell(sheet, row, 1)->mark = marks[verdict_tone(report->verdict)];
	row = add_facts(sheet, add_facts(sheet, row, report->totals), report->proof);
	sheet_row(sheet, row)->heading = true;
	for (int i = 0; signature_headings[i]; i++)
		set_text(sheet, row, i, _(signature_headings[i]));
	for (int i = 0; signature_roles[i]; i++) {
		set_text(sheet, ++row, 0, _(signature_roles[i]));
		sheet_row(sheet, row)->height = 2;
	}
	sheet->least_width = 32;
	free(title);
	return sheet;
}

static struct sheet *table_sheet(const struct report *report, enum report_table table)
{
	struct sheet *sheet = sheet_new(report_title(table));
	cJSON *rows = cJSON_CreateArray();
	struct list headings = { 0 };
	const cJSON *row;
	int number = 1;

	cJSON_ArrayForEach (row, report->tables[table]) {
		cJSON *flat = cJSON_CreateObject();

		report_flatten(flat, row);
		flat->valueint = row->valueint;
		cJSON_AddItemToArray(rows, flat);
	}
	report_headings(rows, &headings);
	LIST_EACH (&headings, char, heading)
		set_text(sheet, 1, (int)heading_at, heading);
	if (!rows->child)
		set_text(sheet, 1, 0, report_empty_text(table));
	sheet_row(sheet, 1)->heading = rows->child;
	cJSON_ArrayForEach (row, rows) {
		number++;
		LIST_EACH (&headings, char, heading) {
			sheet_set(sheet, number, (int)heading_at,
				  cJSON_GetObjectItemCaseSensitive(row, heading));
			if (!strcmp(heading, _("Result")))
				sheet_cell(sheet, number, (int)heading_at)->mark =
					marks[row->valueint];
		}
	}
	list_free(&headings, NULL);
	cJSON_Delete(rows);
	return sheet;
}

static const char *const beside[] = { "Point", "Expected",  "Value",  "Unit",	 "Result",
				      "Time",  "Tested by", "Method", "Remarks", "Origin" };

/* The number of the row in "FILE#SHEET!ROW", or 0 if it is of another sheet. */
static int source_row(const cJSON *test, const char *file, const struct sheet *sheet)
{
	const char *source = entry_text(json_get(test, "extra"), "source");
	char *start = xformat("%s#%s!", file, sheet->name);
	long number = 0;

	if (!text_starts(source, start) || !text_to_integer(source + strlen(start), &number))
		number = 0;
	free(start);
	return number > 0 && number <= INT32_MAX ? (int)number : 0;
}

/* A later revision of their file may have moved its rows. */
static bool still_holds(const struct sheet *sheet, int number, const char *name)
{
	size_t at = sheet_rows_before(sheet, number);
	const struct sheet_row *row = at < sheet->rows.count ? sheet->rows.items[at] : NULL;
	bool found = false;

	for (int i = 0; row && row->number == number && i < row->width && !found; i++) {
		char *text = xstrdup(sheet_text(row, i));

		for (char *end = text; (end = strchr(end, '\n'));)
			*end = ' ';
		found = !*name || !strcmp(text_trim(text), name);
		free(text);
	}
	return found;
}

/* Each of our rows for one of theirs gets a line of the cells, and the worst colours the result. */
static void add_beside(struct sheet *sheet, int number, int left, const cJSON *check)
{
	for (size_t i = 0; i < COUNT(beside); i++) {
		const cJSON *ours = cJSON_GetObjectItemCaseSensitive(check, _(beside[i]));
		struct sheet_cell *cell = sheet_cell(sheet, number, left + (int)i);
		struct buffer text = { 0 };

		if (cell->text) {
			buffer_printf(&text, "%s\n", cell->text);
			json_format(&text, ours);
			xreplace(&cell->text, text.data);
			cell->is_number = false;
		} else {
			sheet_set(sheet, number, left + (int)i, ours);
			cell->text = cell->text ? cell->text : xstrdup("");
		}
		if (!strcmp(beside[i], "Result"))
			cell->mark = MAX(cell->mark, marks[check->valueint]);
		buffer_free(&text);
	}
}

static void add_headings(struct sheet *sheet, int left, int first_result)
{
	size_t below = io_first_row(sheet);
	const struct sheet_row *header = below ? sheet->rows.items[below - 1] : NULL;
	int number = header && header->number < first_result ? header->number : first_result - 1;

	if (number < 1)
		return;
	sheet_row(sheet, number)->heading = true;
	/* The upper half of a header of two rows. */
	for (int i = 0; header && number > 1 && i < header->width; i++)
		if (header->cells[i].inherited)
			sheet_row(sheet, number - 1)->heading = true;
	for (size_t i = 0; i < COUNT(beside); i++)
		set_text(sheet, number, left + (int)i, _(beside[i]));
}

/* Returns how many checks it put on the sheet, or -1. */
static int fill_sheet(const struct report *report, const char *file, struct sheet *sheet,
		      struct error *err)
{
	const cJSON *check = report->tables[TABLE_CHECKS]->child;
	int left = sheet->width;
	int first = INT32_MAX;
	int count = 0;

	for (const cJSON *test = report->tests->child; test;
	     test = test->next, check = check->next) {
		int number = source_row(test, file, sheet);
		const char *name =
			entry_text(test, *entry_text(test, "tag") ? "tag" : "description");

		if (!number)
			continue;
		if (!still_holds(sheet, number, name)) {
			error_set(
				err, ERR_FILE,
				_("row %d of %s does not hold \"%s\"; give the file as it was imported, or correct the list's column \"source\""),
				number, file, name);
			return -1;
		}
		add_beside(sheet, number, left, check);
		first = MIN(first, number);
		count++;
	}
	if (count)
		add_headings(sheet, left, first);
	return count;
}

static bool add_theirs(struct list *sheets, const struct report *report, const char *path,
		       struct list *theirs, struct error *err)
{
	const char *file = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
	size_t before = sheets->count;

	LIST_EACH (theirs, struct sheet, sheet) {
		int count = fill_sheet(report, file, sheet, err);

		if (count < 0)
			return false;
		if (!count)
			continue;
		if (!*sheet->name)
			xreplace(&sheet->name, _("Client's list"));
		list_add(sheets, xmemdup(sheet, sizeof *sheet));
		*sheet = (struct sheet){ 0 };
	}
	return sheets->count > before ||
	       fail(err, ERR_USAGE, _("no check in the report was imported from %s"), file);
}

bool report_workbook(struct list *sheets, const struct report *report, const char *their_path,
		     struct list *theirs, struct error *err)
{
	list_add(sheets, summary_sheet(report));
	if (their_path && !add_theirs(sheets, report, their_path, theirs, err))
		return false;
	for (enum report_table table = 0; table < REPORT_TABLES; table++)
		if (report_shows(report, table))
			list_add(sheets, table_sheet(report, table));
	LIST_EACH (sheets, struct sheet, sheet)
		xreplace(&sheet->footer, report->digest);
	return true;
}
