#include "tui/widgets/viewer.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "tui/widgets/overlay.h"
#include "tui/widgets/table_private.h"
#include "tui/widgets/views_private.h"

struct line {
	char *term; /* NULL for a line of the whole width */
	char *text;
	enum role role;
	int indent;
};

struct viewer {
	struct overlay overlay;
	char *title;
	cJSON *rows;
	struct rows_state *state;
	char *text; /* with rows, a note under them, or NULL */
	bool is_page;
	struct list lines;
	int natural; /* the width of its longest line before wrapping; 0 for a page */
	int wrapped_at, term_width, widest;
};

static void line_free(void *item)
{
	struct line *line = item;

	free(line->term);
	free(line->text);
	free(line);
}

static void add_wrapped(struct viewer *viewer, const char *term, const char *text, enum role role)
{
	int indent = term ? viewer->term_width + 2 : 0;
	struct list parts = { 0 };

	canvas_break(*text ? text : "\n", viewer->wrapped_at - indent, &parts);
	LIST_EACH (&parts, char, part) {
		struct line line = { .text = part, .role = role, .indent = indent };

		line.term = term ? xstrdup(part_at ? "" : term) : NULL;
		viewer->widest = MAX(viewer->widest, indent + text_width(part));
		list_add(&viewer->lines, xmemdup(&line, sizeof line));
	}
	list_free(&parts, NULL);
}

/* The widest term before the next heading, among those that leave room for their meaning. */
static int widest_term(const char *text, int most)
{
	int widest = 0;

	while (text && *text && !text_starts(text, "# ")) {
		char *term = xstrndup(text, strcspn(text, "\t\n"));
		int width = text[strlen(term)] == '\t' ? canvas_measure(term) : 0;

		widest = width <= most ? MAX(widest, width) : widest;
		free(term);
		text = strchrnul(text, '\n');
		text += *text != '\0';
	}
	return widest;
}

static void add_page_line(struct viewer *viewer, char **rest)
{
	char *line = strsep(rest, "\n");
	char *meaning = strchr(line, '\t');

	if (text_starts(line, "# ")) {
		viewer->term_width = widest_term(*rest, viewer->wrapped_at * 3 / 10);
		add_wrapped(viewer, NULL, line + 2, ROLE_TITLE);
	} else if (meaning) {
		*meaning++ = '\0';
		bool fits = canvas_measure(line) <= viewer->term_width;

		if (!fits)
			add_wrapped(viewer, NULL, line, ROLE_KEY);
		add_wrapped(viewer, fits ? line : "", meaning, ROLE_NORMAL);
	} else {
		add_wrapped(viewer, NULL, line, ROLE_NORMAL);
	}
}

static void wrap(struct viewer *viewer, int width)
{
	char *copy = xstrdup(viewer->text);

	list_free(&viewer->lines, line_free);
	viewer->wrapped_at = width;
	viewer->term_width = widest_term(copy, width / 10 * 3);
	viewer->widest = 0;
	if (viewer->is_page)
		for (char *rest = copy; rest && *rest;)
			add_page_line(viewer, &rest);
	else
		add_wrapped(viewer, NULL, copy, ROLE_NORMAL);
	free(copy);
}

static void list_lines(void *context, struct list *rows)
{
	const struct viewer *viewer = context;

	LIST_EACH (&viewer->lines, struct line, line)
		list_add(rows, line);
}

static enum role line_cell(void *context UNUSED, const void *row, int column UNUSED,
			   struct buffer *out)
{
	const struct line *line = row;

	buffer_printf(out, "%s%s%s", line->term ? line->term : "", line->term ? "  " : "",
		      line->text);
	return line->role;
}

static const struct column text_columns[] = { { N_("Text"), 0, 0 }, { 0 } };
static const struct table_def text_table = {
	.columns = text_columns,
	.rows = list_lines,
	.cell = line_cell,
};

/* Text scrolls like a pager, so the table's cursor stands for the first line on screen. */
static void draw_text(struct viewer *viewer, struct canvas body)
{
	struct overlay *overlay = &viewer->overlay;
	struct table *table = overlay->table;

	/* Text laid out for the whole screen pushes the side borders off it, and keeps its lines.
	 */
	if (viewer->natural > body.width - 4 && viewer->natural <= body.width) {
		body.x -= 2;
		body.width += 4;
	}
	if (viewer->wrapped_at != MIN(body.width - 4, 120))
		wrap(viewer, MIN(body.width - 4, 120));
	table_settle(table, viewer);
	size_t count = table->rows.count;
	struct canvas inside = overlay_box(overlay, body, viewer->widest, (int)viewer->lines.count,
					   ROLE_FOCUS, viewer->title);
	size_t last_top = count - MIN(count, (size_t)MAX(inside.height, 1));

	table->body = inside;
	if (table->cursor > last_top)
		table_set_cursor(table, last_top);
	for (size_t y = 0; y < (size_t)inside.height && table->cursor + y < count; y++) {
		const struct line *line = table->rows.items[table->cursor + y];

		if (line->term)
			canvas_text(inside, 0, (int)y, ROLE_KEY, line->term);
		canvas_text(inside, line->indent, (int)y, line->role, line->text);
	}
	struct canvas edge = canvas_part(overlay->frame, 2, inside.height + 1, inside.width, 1);

	if (table->filter)
		canvas_printf(edge, 0, 0, ROLE_KEY, " /%s ", table->filter);
	if (last_top)
		canvas_printf(edge, edge.width - 8, 0, ROLE_DIM, " %s %3zu%% ",
			      table->cursor < last_top ? "↓" : "↑",
			      (table->cursor + inside.height) * 100 / count);
}

static void draw_rows(struct viewer *viewer, struct canvas body)
{
	struct overlay *overlay = &viewer->overlay;
	struct table *table = overlay->table;
	int count = cJSON_GetArraySize(viewer->rows);
	int width = 0;

	/* A first pass out of sight measures the columns, so that the box fits them. */
	if (!table->body.width)
		table_render(table, (struct canvas){ .width = 1000, .height = 200 }, viewer->state,
			     true);
	for (int i = 0; i < table_columns(table); i++) {
		int title = canvas_measure(table->def->columns[i].title) + 1;

		width += MAX(table->fitted[i], title) + 2;
	}
	const char *note = viewer->text ? viewer->text : "";

	width = MIN(MAX(width, *note ? 60 : 30), body.width - 4);
	int foot = *note ? canvas_wrap((struct canvas){ .width = width }, 1, ROLE_NORMAL, note) : 0;
	int height = count + 1 + (table->filter != NULL) + foot;
	struct canvas inside = overlay_box(overlay, body, width, height, ROLE_FOCUS, viewer->title);
	struct canvas under = canvas_take_bottom(&inside, MIN(foot, inside.height / 2));

	canvas_heading(under, 0, "");
	canvas_wrap(under, 1, ROLE_NORMAL, note);
	table_render(table, canvas_part(overlay->frame, 1, 1, inside.width + 2, inside.height),
		     viewer->state, true);
}

static void draw(struct overlay *overlay, struct canvas body, struct canvas line UNUSED)
{
	struct viewer *viewer = (struct viewer *)overlay;

	if (viewer->rows)
		draw_rows(viewer, body);
	else
		draw_text(viewer, body);
}

/* Shows every member of a row at full length, since a table cuts long cells. */
static void show_row(const struct viewer *viewer)
{
	const cJSON *row = table_selected(viewer->overlay.table);
	const cJSON *member;
	struct buffer text = { 0 };

	cJSON_ArrayForEach (member, row) {
		buffer_printf(&text, "%s: ", member->string);
		json_format(&text, member);
		buffer_add_byte(&text, '\n');
	}
	if (row)
		viewer_text(viewer->title, buffer_text(&text));
	buffer_free(&text);
}

static bool key(struct overlay *overlay, int pressed)
{
	struct viewer *viewer = (struct viewer *)overlay;

	if (pressed == ' ') {
		table_move(overlay->table, MOVE_PAGE_DOWN);
	} else if (pressed != K_ENTER) {
		return false;
	} else if (viewer->rows) {
		show_row(viewer);
	} else {
		overlay_close(overlay);
	}
	return true;
}

static void click(struct overlay *overlay, int x, int y)
{
	if (((struct viewer *)overlay)->rows && table_click(overlay->table, x, y))
		key(overlay, K_ENTER);
}

static const struct hint *hints(struct overlay *overlay)
{
	static const struct hint all[] = {
		{ "", N_("details"), "enter" },
		{ "sort", N_("sort"), NULL },
		{ "", N_("scroll"), "↑↓" },
		{ "filter", N_("filter"), NULL },
		{ "prompt export", N_("export"), NULL },
		{ "", N_("close"), "esc" },
		{ 0 },
	};
	const struct viewer *viewer = (struct viewer *)overlay;

	return viewer->rows ? all : all + 2;
}

static void release(struct overlay *overlay)
{
	struct viewer *viewer = (struct viewer *)overlay;

	if (viewer->state)
		rows_state_free(viewer->state);
	else
		table_free(overlay->table);
	cJSON_Delete(viewer->rows);
	list_free(&viewer->lines, line_free);
	free(viewer->text);
	free(viewer->title);
	free(viewer);
}

static const struct overlay_type viewer_type = {
	.layer = LAYER_VIEWER,
	.draw = draw,
	.key = key,
	.click = click,
	.hints = hints,
	.release = release,
};

static struct viewer *viewer_new(const char *title)
{
	struct viewer *viewer = xcalloc(1, sizeof *viewer);

	viewer->overlay.type = &viewer_type;
	viewer->title = xstrdup(title);
	return viewer;
}

static void open_text(const char *title, const char *text, bool is_page)
{
	struct viewer *viewer = viewer_new(title);

	viewer->text = xstrdup(text);
	viewer->is_page = is_page;
	if (!is_page) {
		wrap(viewer, INT_MAX);
		viewer->natural = viewer->widest;
	}
	viewer->overlay.table = table_new(&text_table);
	viewer->overlay.table->context = viewer;
	overlay_open(&viewer->overlay);
}

void viewer_text(const char *title, const char *text)
{
	open_text(title, text, false);
}

void viewer_page(const char *title, const char *text)
{
	open_text(title, text, true);
}

void viewer_rows(const char *title, cJSON *rows)
{
	viewer_rows_noted(title, rows, NULL);
}

void viewer_rows_noted(const char *title, cJSON *rows, const char *note)
{
	static const struct rows_view every_key = { 0 };
	struct viewer *viewer = viewer_new(title);

	viewer->rows = rows ? rows : cJSON_CreateArray();
	xreplace(&viewer->text, note);
	viewer->state = rows_state_new(&every_key);
	viewer->overlay.table = rows_state_show(viewer->state, NULL, &viewer->rows);
	overlay_open(&viewer->overlay);
}
