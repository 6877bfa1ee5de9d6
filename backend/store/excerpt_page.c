#include "backend/store/excerpt_page.h"

#include <stdlib.h>
#include <string.h>

#include "backend/monitor/timeline_fold.h"
#include "backend/monitor/trend.h"
#include "backend/store/capture.h"
#include "backend/util/html.h"
#include "backend/util/text.h"

#define PAGE_START "<!DOCTYPE html>\n<!-- fieldcon evidence -->"

enum {
	POINTS_MOST = 3000,
	CHARTS_MOST = 60,
	ROWS_MOST = 5000, /* of each table */
	PAYLOAD_SHOWN = 2000,
};

const struct file_kind excerpt_page_file = { .name = N_("a page of evidence"),
					     .signature = PAGE_START,
					     .traits = FILE_PRIVATE };
REGISTER(file_kinds, excerpt_page_file);

static const char style[] =
	"body { font: 14px/1.4 system-ui, 'Microsoft YaHei', 'Noto Sans CJK SC', sans-serif;"
	" color: #1a1a1a; background: #fff; max-width: 80em; margin: 2em auto; padding: 0 1.5em }\n"
	"h1 { font-size: 1.6em; border-bottom: 2px solid } h2 { font-size: 1.15em; margin-top: 1.8em }\n"
	"dl { display: grid; grid-template-columns: max-content 1fr; gap: .15em 1.5em }\n"
	"dd { margin: 0 } dt, small, .note { color: #555 }\n"
	"table { border-collapse: collapse; width: 100% }\n"
	"th, td { text-align: left; vertical-align: top; padding: .25em .6em;"
	" border-bottom: 1px solid #ddd; white-space: nowrap }\n"
	"td:last-child { white-space: normal; width: 100%; overflow-wrap: anywhere }\n"
	"code { display: block; color: #555; font-size: .85em }\n"
	"tr.trouble, .banner { color: #b00020; font-weight: bold } tr.gap { background: #e4e4e4 }\n"
	".charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(28em, 1fr)); gap: 1.2em }\n"
	"figure { margin: 0; break-inside: avoid } svg { display: block; border: 1px solid #ccc }\n"
	"figcaption { display: flex; justify-content: space-between }\n"
	"path { fill: none } .line { stroke: #14508c; stroke-width: 1.2 } rect.gap { fill: #e4e4e4 }\n"
	"path.trouble { stroke: #b00020 } path.write { stroke: #8a5a00; stroke-dasharray: 3 2 }\n";

/* Rows as HTML, of which only the first are kept. */
struct section {
	struct buffer rows;
	size_t count;
};

struct page {
	const struct excerpt *excerpt;
	struct list plots;
	struct map plot_of;
	struct section state, frames, findings;
	const struct list *devices;
	bool begun, simulated;
};

/* False once the section is full. The last cell stays open. */
static bool open_row(struct section *section, const char *tone, const char *first,
		     const char *second, const char *third)
{
	if (++section->count > ROWS_MOST)
		return false;
	buffer_printf(&section->rows, *tone ? "<tr class=\"%s\">" : "<tr>", tone);
	html_element(&section->rows, "td", first);
	html_element(&section->rows, "td", second);
	html_element(&section->rows, "td", third);
	buffer_add_text(&section->rows, "<td>");
	return true;
}

static void add_row(struct section *section, const char *tone, const char *first,
		    const char *second, const char *third, const char *text)
{
	if (!open_row(section, tone, first, second, third))
		return;
	html_text(&section->rows, text);
	buffer_add_text(&section->rows, "</td></tr>\n");
}

static void plot_free(void *item)
{
	struct plot *plot = item;

	free(plot->key);
	free(plot->title);
	free(plot->unit);
	free(plot->least_text);
	free(plot->greatest_text);
	free(plot);
}

static struct plot *plot_of(struct page *page, const struct point *point, bool create)
{
	char *key = xformat("%s\n%s\n%s", point->device->link->url, point->device->id, point->name);
	struct plot *plot = map_get(&page->plot_of, key);

	if (plot || !create || page->plots.count >= POINTS_MOST) {
		free(key);
		return plot;
	}
	plot = xcalloc(1, sizeof *plot);
	plot->key = key;
	plot->title = xformat("%s  %s", device_label(point->device), point->name);
	plot->unit = xstrdup(point_unit(point));
	list_add(&page->plots, plot);
	map_put(&page->plot_of, key, plot);
	return plot;
}

static void set_text(char **slot, const struct point *point)
{
	struct buffer text = { 0 };

	value_format(&text, &point->value);
	free(*slot);
	*slot = buffer_take(&text);
}

static void add_sample(struct page *page, const struct point *point)
{
	double number = 0;
	bool good = point->quality == QUALITY_GOOD && !(point->def->flags & POINT_NOT_LIVE) &&
		    trend_number(&point->value, &number);
	struct plot *plot = plot_of(page, point, good);

	if (!plot)
		return;
	struct plot_column *column =
		&plot->columns[plot_column(page->excerpt, loop_wall(point->device->site->loop))];

	column->ends = !good;
	if (!good)
		return;
	if (!plot->least_text)
		plot->base = plot->least = plot->greatest = number;
	if (!plot->least_text || number < plot->least)
		set_text(&plot->least_text, point);
	if (!plot->greatest_text || number > plot->greatest)
		set_text(&plot->greatest_text, point);
	plot->least = MIN(plot->least, number);
	plot->greatest = MAX(plot->greatest, number);
	column->last = (float)(number - plot->base);
	column->least = column->filled ? MIN(column->least, column->last) : column->last;
	column->greatest = column->filled ? MAX(column->greatest, column->last) : column->last;
	column->filled = true;
}

static void add_value(struct page *page, const struct point *point)
{
	struct buffer value = { 0 };
	char *quality = xformat("%s, %s", _(quality_name(point->quality)),
				clock_age(point_age(point)).text);

	value_format(&value, &point->value);
	buffer_printf(&value, " %s", point_unit(point));
	add_row(&page->state, "", device_label(point->device), point->name, quality, value.data);
	buffer_free(&value);
	free(quality);
}

static void begin(void *context, struct site *site, const struct list *devices)
{
	struct page *page = context;

	LIST_EACH (devices, struct device, device) {
		LIST_EACH (&device->points, const struct point, point) {
			add_sample(page, point);
			if (!page->begun && point->quality != QUALITY_NONE)
				add_value(page, point);
		}
		LIST_EACH (&device->alarms, const struct alarm, alarm)
			if (!page->begun && alarm->active)
				add_row(&page->state, "trouble", device_label(device), alarm->name,
					_("alarm"), alarm->text);
	}
	page->begun = true;
	page->devices = devices;
	page->simulated = site->simulated;
}

static void add_frame(struct page *page, const struct frame *frame)
{
	struct buffer *out = &page->frames.rows;
	bool to_device = frame->outgoing || frame->role >= FRAME_QUERY;
	const char *way = frame->outgoing ? _("from fieldcon")
			  : to_device	  ? _("from another client")
					  : _("from the device");
	char *time = xformat("%s.%03d", clock_local(frame->wall).text, (int)(frame->wall % SECOND));
	struct meaning meaning = { 0 };
	struct buffer raw = { 0 };

	if (open_row(&page->frames, "", time, device_label(frame->device), way)) {
		size_t shown = MIN(frame->length, PAYLOAD_SHOWN);

		frame_describe(frame, &meaning);
		buffer_printf(&raw, "%s%s", frame->topic ? frame->topic : "",
			      frame->topic ? "  " : "");
		if (frame->driver && frame->driver->binary)
			hex_format(&raw, frame->data, shown);
		else
			text_escape(&raw, frame->data, shown);
		buffer_add_text(&raw, shown < frame->length ? "…" : "");
		html_text(out, buffer_text(&meaning.text));
		html_element(out, "code", buffer_text(&raw));
		buffer_add_text(out, "</td></tr>\n");
	}
	buffer_free(&meaning.text);
	buffer_free(&raw);
	free(time);
}

static void on_notice(void *context, const struct notice *notice)
{
	if (notice->type == NOTICE_FRAME)
		add_frame(context, notice->frame);
	else if (notice->type & (NOTICE_POINT | NOTICE_QUALITY))
		add_sample(context, notice->point);
}

static void end(void *context, struct site *site)
{
	struct page *page = context;

	LIST_EACH (&page->plots, struct plot, plot)
		plot->columns[plot_column(page->excerpt, loop_wall(site->loop))].ends = true;
	LIST_EACH (page->devices, struct device, device) {
		LIST_EACH (&device->findings, const struct finding, finding) {
			char *text = xformat("%s (%lu×). %s", finding->text, finding->count,
					     finding->def->advice ? _(finding->def->advice) : "");

			if (finding->last >= page->excerpt->since)
				add_row(&page->findings, "", clock_local(finding->last).text,
					device_label(device), finding->def->name, text);
			free(text);
		}
	}
}

static void add_event(struct section *section, const struct timeline_row *row, bool anonymous)
{
	struct timeline_event first = *row->first;
	struct timeline_event last = *row->last;
	bool personal = first.kind == TIMELINE_RECORD || first.kind == TIMELINE_NOTE;
	struct buffer text = { 0 };

	if (anonymous) {
		first.user = last.user = NULL;
		if (personal)
			first.text = last.text = _("(left out, since it may name a person)");
	}
	timeline_row_word(&text, &(struct timeline_row){ &first, &last, row->count });
	add_row(section,
		first.kind == TIMELINE_GAP	    ? "gap"
		: timeline_event_is_trouble(&first) ? "trouble"
						    : "",
		clock_local(first.time).text, first.device ? first.device : "",
		_(timeline_kind_name(first.kind)), buffer_text(&text));
	buffer_free(&text);
}

static void add_cut(struct buffer *out, size_t shown, size_t count)
{
	char *text =
		xformat(_("Only the first %zu of %zu are shown. A shorter time shows the rest."),
			shown, count);

	if (count > shown)
		html_element(out, "p class=\"banner\"", text);
	free(text);
}

static void add_section(struct buffer *out, const char *title, struct section *section)
{
	html_element(out, "h2", title);
	add_cut(out, ROWS_MOST, section->count);
	if (section->count)
		buffer_printf(out, "<table>\n%s</table>\n", section->rows.data);
	else
		html_element(out, "p class=\"note\"", _("None in this time."));
	buffer_free(&section->rows);
}

static void add_charts(struct buffer *out, const struct page *page, const struct list *events)
{
	size_t count = 0;

	html_element(out, "h2", _("Charts"));
	html_element(
		out, "p class=\"note\"",
		_("Each value that changed, from its least to its greatest. Red marks an alarm or a lost link, dashes a write, and grey a time that nobody recorded."));
	buffer_add_text(out, "<div class=\"charts\">\n");
	LIST_EACH (&page->plots, const struct plot, plot)
		if (plot->least < plot->greatest && ++count <= CHARTS_MOST)
			plot_draw(out, plot, page->excerpt, events);
	buffer_add_text(out, "</div>\n");
	add_cut(out, CHARTS_MOST, count);
}

static void add_fact(struct buffer *out, const char *name, char *text)
{
	html_element(out, "dt", name);
	html_element(out, "dd", text);
	free(text);
}

static void add_head(struct buffer *out, const struct page *page, const char *site)
{
	const struct excerpt *excerpt = page->excerpt;
	int offset = capture_utc_offset(excerpt->since) / 60;
	char *title = xformat(site ? "%s: %s" : "%s", _("Evidence"), site);
	struct buffer devices = { 0 };

	buffer_add_text(out, PAGE_START "\n<meta charset=\"utf-8\">\n");
	html_element(out, "title", title);
	buffer_printf(out, "<style>\n%s</style>\n", style);
	html_element(out, "h1", title);
	if (page->simulated)
		html_element(out, "p class=\"banner\"", _("These devices were simulated."));
	LIST_EACH (&excerpt->chosen, const char, name)
		buffer_join(&devices, ", ", name);
	LIST_EACH (&excerpt->carriers, const char, name)
		buffer_join(&devices, ", ", name);
	buffer_add_text(out, "<dl>\n");
	add_fact(out, _("Time"),
		 xformat("%s … %s (UTC%c%02d:%02d)", clock_local(excerpt->since).text,
			 clock_local(excerpt->until).text, offset < 0 ? '-' : '+', abs(offset) / 60,
			 abs(offset) % 60));
	add_fact(out, _("Devices"), buffer_take(&devices));
	add_fact(out, _("Program"), xstrdup("fieldcon " FIELDCON_VERSION));
	buffer_add_text(out, "</dl>\n");
	free(title);
}

bool excerpt_page(struct excerpt *excerpt, struct past *past, struct site *live,
		  const struct list *events, struct buffer *out, struct error *err)
{
	static const struct excerpt_reader reader = { begin, on_notice, end };
	struct page page = { .excerpt = excerpt };
	struct section timeline = { 0 };
	struct list rows = { 0 };
	bool good = excerpt_cut(excerpt, past, live, &reader, &page, err);

	timeline_rows(events, true, &rows);
	LIST_EACH (&rows, const struct timeline_row, row)
		add_event(&timeline, row, excerpt->anonymous);
	add_head(out, &page, live->name);
	add_section(out, _("Timeline"), &timeline);
	add_charts(out, &page, events);
	add_section(out, _("Findings"), &page.findings);
	add_section(out, _("State at the start"), &page.state);
	add_section(out, _("Frames"), &page.frames);
	list_free(&rows, free);
	map_free(&page.plot_of);
	list_free(&page.plots, plot_free);
	return good;
}
