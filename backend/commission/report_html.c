/* The report as one page that needs nothing else, and prints on A4. */
#include <stdlib.h>
#include <string.h>

#include "backend/commission/report.h"
#include "backend/util/html.h"
#include "backend/util/text.h"

#define PAGE_START "<!DOCTYPE html>\n<html lang="

const struct file_kind report_file = { .name = N_("an HTML report"), .signature = PAGE_START };
REGISTER(file_kinds, report_file);

static const char style[] =
	"body { font: 14px/1.4 system-ui, 'Segoe UI', 'Microsoft YaHei', 'PingFang SC',"
	" 'Noto Sans CJK SC', sans-serif; color: #1a1a1a; background: #fff;"
	" max-width: 96em; margin: 2em auto; padding: 0 1.5em }\n"
	"h1 { font-size: 2.2em; margin: 0 0 .6em; padding-bottom: .3em;"
	" border-bottom: 2px solid #1a1a1a }\n"
	"h2 { font-size: 1.25em; margin: 1.6em 0 .4em; break-after: avoid }\n"
	"dl { display: grid; grid-template-columns: max-content 1fr; gap: .3em 1.5em; margin: 1em 0 }\n"
	"dt, small, .note { color: #555 } dd { margin: 0; overflow-wrap: anywhere }\n"
	".cover { break-after: page } .facts, .totals { font-size: 1.25em }\n"
	".facts, .totals, .proof { padding: .6em 16px; grid-template-columns: 210px 1fr }\n"
	".totals { border: 2px solid; align-items: baseline } .proof dd { font-family: monospace }\n"
	".totals dd:first-of-type { font-size: 1.5em; font-weight: bold }\n"
	"small { display: block }\n"
	"table { border-collapse: collapse; width: 100% } tr, figure, .whole { break-inside: avoid }\n"
	"th, td { text-align: left; vertical-align: top; padding: .25em .5em;"
	" border-bottom: 1px solid #ccc }\n"
	"thead th { border-bottom: 1px solid #1a1a1a; white-space: nowrap }\n"
	".caption { break-after: avoid; background: #eee }\n"
	"td { white-space: pre-line; overflow-wrap: anywhere; min-width: 7em }\n"
	"td.wide { min-width: 13em } td.short { white-space: nowrap; min-width: 0 }\n"
	".columns { columns: 2; column-gap: 2em } .columns table { table-layout: fixed }\n"
	".columns td { padding: .1em .5em; white-space: normal }\n"
	"figure { display: inline-block; width: 48%; margin: .5em 1% .5em 0 }\n"
	"figcaption { font-weight: bold } svg { font-size: 11px } svg path { stroke: #ccc }\n"
	"polyline { fill: none; stroke: #14508c; stroke-width: 2; stroke-linejoin: round }\n"
	".good .result, dl.good { color: #17632c }\n"
	".open .result, dl.open { color: #8a5a00 } .bad .result, dl.bad { color: #b00020 }\n"
	".open .result, .bad .result { font-weight: bold } tr.bad { background: #fdf0f0 }\n"
	".banner { border: 2px solid #b00020; color: #b00020; font-weight: bold;"
	" padding: .5em .8em }\n"
	".signatures { break-inside: avoid } .signatures td { height: 3.2em;"
	" vertical-align: bottom; width: 25%; border-bottom: 1px solid #1a1a1a }\n"
	"@media print { body { font-size: 8.5pt; margin: 0; padding: 0; max-width: none } }\n";

static const char *const tones[] = {
	[TONE_PLAIN] = "plain", [TONE_GOOD] = "good", [TONE_OPEN] = "open", [TONE_BAD] = "bad"
};

enum {
	SHORT_CELL = 18, /* columns that are never wrapped */
	SHORT_GROUP = 18 /* rows that stay on one page */
};

static void add_value(struct buffer *out, const cJSON *value)
{
	if (cJSON_IsString(value))
		html_text(out, value->valuestring);
	else
		json_format(out, value);
}

static const cJSON *cell_of(const cJSON *row, const char *heading)
{
	return cJSON_GetObjectItemCaseSensitive(row, heading);
}

static const char *class_of(const char *heading, const cJSON *cell)
{
	if (!strcmp(heading, _("Result")) || !strcmp(heading, _("Last state")))
		return "short result";
	if (!strcmp(heading, _("Description")))
		return "wide";
	return !cJSON_IsString(cell) || text_width(cell->valuestring) <= SHORT_CELL ||
			       !strcmp(heading, _("Time"))
		       ? "short"
		       : "long";
}

static void add_cell(struct buffer *out, const cJSON *row, const char *heading)
{
	const cJSON *extras = strcmp(heading, _("Description")) ? NULL : cell_of(row, "");
	const cJSON *extra;

	buffer_printf(out, "<td class=\"%s\">", class_of(heading, cell_of(row, heading)));
	add_value(out, cell_of(row, heading));
	cJSON_ArrayForEach (extra, extras) {
		buffer_add_text(out, extra == extras->child ? "<small>" : " · ");
		html_text(out, extra->string);
		buffer_add_text(out, ": ");
		html_text(out, extra->valuestring);
		buffer_add_text(out, extra->next ? "" : "</small>");
	}
	buffer_add_text(out, "</td>");
}

static const char *caption_of(const cJSON *row)
{
	return cell_of(row, _("Item"))->valuestring;
}

/* The first row under another caption, or NULL. */
static const cJSON *group_end(const cJSON *first, int *count)
{
	const cJSON *row = first;

	for (*count = 0; row && !strcmp(caption_of(row), caption_of(first)); row = row->next)
		++*count;
	return row;
}

static void add_table(struct buffer *out, const cJSON *rows, bool captioned)
{
	struct list headings = { 0 };
	int count = 0;

	report_headings(rows, &headings);
	if (captioned && headings.count)
		list_remove(&headings, headings.items[0]);
	buffer_add_text(out, "<table>\n<thead><tr>\n");
	LIST_EACH (&headings, char, heading)
		html_element(out, "th", heading);
	buffer_add_text(out, "</tr></thead>\n");
	for (const cJSON *row = rows->child; row;) {
		const cJSON *end = captioned ? group_end(row, &count) : NULL;

		buffer_add_text(out, captioned && count <= SHORT_GROUP ? "<tbody class=\"whole\">\n"
								       : "<tbody>\n");
		if (captioned) {
			buffer_printf(out, "<tr class=\"caption\"><th colspan=\"%zu\">",
				      headings.count);
			html_text(out, caption_of(row));
			buffer_add_text(out, "</th></tr>\n");
		}
		for (; row != end; row = row->next) {
			buffer_printf(out, "<tr class=\"%s\">", tones[row->valueint]);
			LIST_EACH (&headings, char, heading)
				add_cell(out, row, heading);
			buffer_add_text(out, "</tr>\n");
		}
		buffer_add_text(out, "</tbody>\n");
	}
	buffer_add_text(out, "</table>\n");
	list_free(&headings, NULL);
}

static void add_curves(struct buffer *out, const cJSON *rows)
{
	int count;

	for (const cJSON *row = rows->child, *end; row; row = end) {
		const char *unit = cell_of(row, _("Unit"))->valuestring;
		char *caption = xformat(*unit ? "%s (%s)" : "%s", caption_of(row), unit);

		end = group_end(row, &count);
		buffer_add_text(out, "<figure>");
		html_element(out, "figcaption", caption);
		report_draw_curve(out, row, end);
		buffer_add_text(out, "</figure>\n");
		free(caption);
	}
}

static void add_legend(struct buffer *out, const struct report *report)
{
	static const char *const meanings[] = {
		[HOW_SEEN] = N_("fieldcon saw the value while the engineer ran the test"),
		[HOW_FORCED] = N_("the engineer passed what fieldcon did not see"),
		[HOW_ANY_ORDER] = N_(
			"fieldcon found the row that changed, and the engineer affirmed its name"),
		[HOW_MANUAL] = N_("the engineer alone judged it"),
		[HOW_UNATTENDED] = N_("fieldcon read the value, and nothing was operated"),
	};

	buffer_add_text(out, "<dl class=\"note whole\">\n");
	for (enum how how = 0; how < COUNT(meanings); how++)
		if (report->hows & 1U << how) {
			html_element(out, "dt", how_label(how));
			html_element(out, "dd", _(meanings[how]));
		}
	buffer_add_text(out, "</dl>\n");
}

static void add_section(struct buffer *out, const struct report *report, enum report_table table)
{
	const cJSON *rows = report->tables[table];
	bool narrow = table == TABLE_ADDRESSES || table == TABLE_AS_BUILT;

	html_element(out, "h2", report_title(table));
	buffer_add_text(out, narrow ? "<div class=\"columns\">\n" : "<div>\n");
	if (!rows->child)
		html_element(out, "p class=\"note\"", report_empty_text(table));
	else if (table == TABLE_CURVES)
		add_curves(out, rows);
	else
		add_table(out, rows, report_is_captioned(table));
	if (table == TABLE_CHECKS && report->hows)
		add_legend(out, report);
	buffer_add_text(out, "</div>\n");
}

static void add_facts(struct buffer *out, const char *class, enum tone tone, const cJSON *facts)
{
	const cJSON *fact;

	buffer_printf(out, "<dl class=\"%s %s\">\n", class, tones[tone]);
	cJSON_ArrayForEach (fact, facts) {
		html_element(out, "dt", fact->string);
		buffer_add_text(out, "<dd>");
		add_value(out, fact);
		buffer_add_text(out, "</dd>\n");
	}
	buffer_add_text(out, "</dl>\n");
}

/* Each sheet bears the digest, so that one from another report shows. */
static void add_page_style(struct buffer *out, const struct report *report)
{
	buffer_printf(out,
		      "@page { size: A4 landscape; margin: 14mm; @top-left { content: '' }"
		      " @bottom-left { content: '%s'; font: 8pt monospace }"
		      " @bottom-right { content: counter(page) ' / ' counter(pages);"
		      " font: 8pt sans-serif } }\n",
		      report->digest);
}

static void add_cover(struct buffer *out, const struct report *report)
{
	char *title = xformat(_("Commissioning report: %s"), report->site);

	buffer_printf(out, PAGE_START "\"%s\">\n<head>\n", _("en-GB"));
	buffer_add_text(out, "<meta charset=\"utf-8\">\n"
			     "<meta name=\"viewport\" content=\"width=device-width\">\n");
	html_element(out, "title", title);
	buffer_add_text(out, "<style>\n");
	add_page_style(out, report);
	buffer_printf(out, "%s</style>\n</head>\n<body>\n<section class=\"cover\">\n", style);
	html_element(out, "h1", title);
	for (int i = 0; report_banner(report, i); i++)
		if (*report_banner(report, i))
			html_element(out, "p class=\"banner\"", report_banner(report, i));
	add_facts(out, "facts", TONE_PLAIN, report->facts);
	add_facts(out, "totals", verdict_tone(report->verdict), report->totals);
	add_facts(out, "proof", TONE_PLAIN, report->proof);
	buffer_add_text(out, "</section>\n");
	free(title);
}

static void add_signatures(struct buffer *out, const struct report *report)
{
	buffer_add_text(out, "<section class=\"signatures\">\n");
	html_element(out, "h2", _("Signatures"));
	add_facts(out, "signed", TONE_PLAIN, report->totals);
	buffer_add_text(out, "<table>\n<thead><tr>\n");
	for (const char *const *heading = signature_headings; *heading; heading++)
		html_element(out, "th", _(*heading));
	buffer_add_text(out, "</tr></thead>\n");
	for (const char *const *role = signature_roles; *role; role++) {
		buffer_add_text(out, "<tr>");
		html_element(out, "td", _(*role));
		buffer_add_text(out, "<td></td><td></td><td></td></tr>\n");
	}
	buffer_add_text(out, "</table>\n</section>\n");
}

void report_html(struct buffer *out, const struct report *report)
{
	add_cover(out, report);
	for (enum report_table table = 0; table < REPORT_TABLES; table++)
		if (report_shows(report, table))
			add_section(out, report, table);
	add_signatures(out, report);
	buffer_add_text(out, "</body>\n</html>\n");
}
