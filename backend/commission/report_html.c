/* The report as one page that needs nothing else, and prints on A4. */
#include <string.h>

#include "backend/commission/report.h"
#include "backend/util/text.h"

#define PAGE_START "<!DOCTYPE html>\n<html lang="

const struct file_kind report_file = { .name = N_("an HTML report"), .signature = PAGE_START };
REGISTER(file_kinds, report_file);

static const char style[] =
	"@page { size: A4 landscape; margin: 14mm;"
	" @bottom-right { content: counter(page) ' / ' counter(pages); font: 8pt sans-serif } }\n"
	"body { font: 14px/1.4 system-ui, 'Segoe UI', 'Microsoft YaHei', 'PingFang SC',"
	" 'Noto Sans CJK SC', sans-serif; color: #1a1a1a; background: #fff;"
	" max-width: 96em; margin: 2em auto; padding: 0 1.5em }\n"
	"h1 { font-size: 1.7em; margin: 0 0 .6em; padding-bottom: .3em;"
	" border-bottom: 2px solid #1a1a1a }\n"
	"h2 { font-size: 1.15em; margin: 1.6em 0 .4em; break-after: avoid }\n"
	"dl { display: grid; grid-template-columns: max-content 1fr; gap: .15em 1.5em; margin: 0 }\n"
	"dt, small, .empty { color: #555 } dd { margin: 0 } small { display: block }\n"
	"table { border-collapse: collapse; width: 100% } tr { break-inside: avoid }\n"
	"th, td { text-align: left; vertical-align: top; padding: .3em .55em;"
	" border-bottom: 1px solid #ccc }\n"
	"th { border-bottom: 1px solid #1a1a1a; white-space: nowrap }\n"
	"td { white-space: pre-line; overflow-wrap: anywhere; min-width: 7em }\n"
	"td.wide { min-width: 13em }\n"
	"td.short { white-space: nowrap; min-width: 0 }\n"
	".good .result { color: #17632c } .open .result { color: #8a5a00; font-weight: bold }\n"
	".bad .result { color: #b00020; font-weight: bold } .bad { background: #fdf0f0 }\n"
	".banner { border: 2px solid #b00020; color: #b00020; font-weight: bold;"
	" padding: .5em .8em }\n"
	".signatures { break-inside: avoid } .signatures td { height: 3.2em;"
	" vertical-align: bottom; width: 25%; border-bottom: 1px solid #1a1a1a }\n"
	"@media print { body { font-size: 9pt; margin: 0; padding: 0; max-width: none } }\n";

enum {
	SHORT_CELL = 22 /* bytes that are never wrapped */
};

/* Markup characters become entities, and control codes are shown as on the screen. */
static void add_text(struct buffer *out, const char *text)
{
	static const char special[] = "&<>\"'\n";
	static const char *const entities[] = { "&amp;", "&lt;", "&gt;", "&quot;", "&#39;", "\n" };

	while (*text) {
		size_t length = strcspn(text, special);

		text_escape(out, text, length);
		text += length;
		if (*text)
			buffer_add_text(out, entities[strchr(special, *text++) - special]);
	}
}

/* `opening` is the tag's name and its attributes, and is never text from outside. */
static void add_element(struct buffer *out, const char *opening, const char *text)
{
	buffer_printf(out, "<%s>", opening);
	add_text(out, text);
	buffer_printf(out, "</%.*s>\n", (int)strcspn(opening, " "), opening);
}

static bool is_used(const cJSON *rows, const char *heading)
{
	const cJSON *row;

	cJSON_ArrayForEach (row, rows) {
		const cJSON *cell = cJSON_GetObjectItemCaseSensitive(row, heading);

		if (cJSON_IsString(cell) &&
		    (*cell->valuestring || !strcmp(heading, _("Description"))))
			return true;
	}
	return false;
}

static void add_cell(struct buffer *out, const cJSON *row, const char *heading)
{
	const char *text = cJSON_GetObjectItemCaseSensitive(row, heading)->valuestring;
	bool result = !strcmp(heading, _("Result")) || !strcmp(heading, _("Last state"));
	bool described = !strcmp(heading, _("Description"));
	const cJSON *extras = described ? cJSON_GetObjectItemCaseSensitive(row, "") : NULL;
	const cJSON *extra;

	if (result)
		buffer_add_text(out, "<td class=\"short result\">");
	else if (described)
		buffer_add_text(out, "<td class=\"wide\">");
	else
		buffer_add_text(out, strlen(text) <= SHORT_CELL ? "<td class=\"short\">" : "<td>");
	add_text(out, text);
	cJSON_ArrayForEach (extra, extras) {
		buffer_add_text(out, "<small>");
		add_text(out, extra->string);
		buffer_add_text(out, ": ");
		add_text(out, extra->valuestring);
		buffer_add_text(out, "</small>");
	}
	buffer_add_text(out, "</td>");
}

static void add_table(struct buffer *out, const cJSON *rows)
{
	static const char *const openings[] = { [TONE_PLAIN] = "<tr>",
						[TONE_GOOD] = "<tr class=\"good\">",
						[TONE_OPEN] = "<tr class=\"open\">",
						[TONE_BAD] = "<tr class=\"bad\">" };
	struct list headings = { 0 };
	const cJSON *row;
	const cJSON *cell;

	cJSON_ArrayForEach (cell, rows->child)
		if (is_used(rows, cell->string))
			list_add(&headings, cell->string);
	buffer_add_text(out, "<table>\n<thead><tr>\n");
	LIST_EACH (&headings, char, heading)
		add_element(out, "th", heading);
	buffer_add_text(out, "</tr></thead>\n<tbody>\n");
	cJSON_ArrayForEach (row, rows) {
		buffer_add_text(out, openings[row->valueint]);
		LIST_EACH (&headings, char, heading)
			add_cell(out, row, heading);
		buffer_add_text(out, "</tr>\n");
	}
	buffer_add_text(out, "</tbody>\n</table>\n");
	list_free(&headings, NULL);
}

static void add_head(struct buffer *out, const struct report *report)
{
	struct buffer title = { 0 };
	const cJSON *fact;

	buffer_printf(&title, _("Commissioning report: %s"), report->site);
	/* TRANSLATORS: the language tag of this translation, such as zh-CN. */
	buffer_printf(out, PAGE_START "\"%s\">\n<head>\n", _("en-GB"));
	buffer_add_text(out, "<meta charset=\"utf-8\">\n"
			     "<meta name=\"viewport\" content=\"width=device-width\">\n");
	add_element(out, "title", title.data);
	buffer_printf(out, "<style>\n%s</style>\n</head>\n<body>\n", style);
	add_element(out, "h1", title.data);
	if (report->simulated)
		add_element(
			out, "p class=\"banner\"",
			_("Rows marked as simulated come from a simulator, and prove nothing about real equipment."));
	if (report->replayed)
		add_element(
			out, "p class=\"banner\"",
			_("Rows marked as replayed come from a capture, and bear the capture's time."));
	buffer_add_text(out, "<dl>\n");
	cJSON_ArrayForEach (fact, report->facts) {
		add_element(out, "dt", fact->string);
		add_element(out, "dd", fact->valuestring);
	}
	buffer_add_text(out, "</dl>\n");
	buffer_free(&title);
}

static void add_signatures(struct buffer *out)
{
	static const char *const headings[] = { N_("Role"), N_("Printed name"), N_("Signature"),
						N_("Date") };
	static const char *const signers[] = { N_("Commissioned by"), N_("Witnessed by"),
					       N_("Accepted by") };

	buffer_add_text(out, "<section class=\"signatures\">\n");
	add_element(out, "h2", _("Signatures"));
	buffer_add_text(out, "<table>\n<tr>\n");
	for (size_t i = 0; i < COUNT(headings); i++)
		add_element(out, "th", _(headings[i]));
	for (size_t i = 0; i < COUNT(signers); i++) {
		buffer_add_text(out, "</tr>\n<tr>");
		add_element(out, "td", _(signers[i]));
		buffer_add_text(out, "<td></td><td></td><td></td>");
	}
	buffer_add_text(out, "</tr>\n</table>\n</section>\n");
}

void report_html(struct buffer *out, const struct report *report)
{
	add_head(out, report);
	for (enum report_table table = 0; table < REPORT_TABLES; table++) {
		const cJSON *rows = report->tables[table];

		if (!rows)
			continue;
		add_element(out, "h2", report_title(table));
		if (rows->child)
			add_table(out, rows);
		else
			add_element(out, "p class=\"empty\"", report_empty_text(table));
	}
	add_signatures(out);
	buffer_add_text(out, "</body>\n</html>\n");
}
