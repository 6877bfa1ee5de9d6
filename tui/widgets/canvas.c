#include "tui/widgets/canvas.h"

#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#include "tui/widgets/grid.h"

struct canvas canvas_part(struct canvas canvas, int x, int y, int width, int height)
{
	struct canvas part = canvas;

	part.x += x;
	part.y += y;
	part.width = MAX(MIN(width, canvas.width - x), 0);
	part.height = MAX(MIN(height, canvas.height - y), 0);
	part.left = MAX(canvas.left, part.x);
	part.top = MAX(canvas.top, part.y);
	part.right = MIN(canvas.right, part.x + part.width);
	part.bottom = MIN(canvas.bottom, part.y + part.height);
	return part;
}

struct canvas canvas_row(struct canvas canvas, int y)
{
	return canvas_part(canvas, 0, y, canvas.width, 1);
}

struct canvas canvas_middle(struct canvas canvas, int width, int height)
{
	return canvas_part(canvas, MAX(canvas.width - width, 0) / 2,
			   MAX(canvas.height - height, 0) / 2, width, height);
}

struct canvas canvas_take_top(struct canvas *canvas, int rows)
{
	struct canvas strip = canvas_part(*canvas, 0, 0, canvas->width, rows);

	*canvas = canvas_part(*canvas, 0, strip.height, canvas->width, canvas->height);
	return strip;
}

struct canvas canvas_take_bottom(struct canvas *canvas, int rows)
{
	struct canvas strip = *canvas;

	*canvas = canvas_take_top(&strip, canvas->height - rows);
	return strip;
}

struct canvas canvas_take_left(struct canvas *canvas, int columns)
{
	struct canvas strip = canvas_part(*canvas, 0, 0, columns, canvas->height);

	*canvas = canvas_part(*canvas, strip.width, 0, canvas->width, canvas->height);
	return strip;
}

struct canvas canvas_take_right(struct canvas *canvas, int columns)
{
	struct canvas strip = *canvas;

	*canvas = canvas_take_left(&strip, canvas->width - columns);
	return strip;
}

bool canvas_visible(struct canvas canvas)
{
	return canvas.left < canvas.right && canvas.top < canvas.bottom;
}

bool canvas_holds(struct canvas canvas, int x, int y)
{
	return x >= canvas.left && x < canvas.right && y >= canvas.top && y < canvas.bottom;
}

bool canvas_ascii(void)
{
	return grid.ascii;
}

bool canvas_slow(void)
{
	return grid.slow;
}

void canvas_cursor(struct canvas canvas, int x, int y)
{
	if (canvas_holds(canvas, canvas.x + x, canvas.y + y)) {
		grid.cursor_x = canvas.x + x;
		grid.cursor_y = canvas.y + y;
	}
}

/* The text itself if it is safe, else an escaped copy in `spare`. */
static const char *safe_text(const char *text, struct buffer *spare)
{
	if (!text_has_control(text))
		return text;
	text_escape(spare, text, strlen(text));
	return buffer_text(spare);
}

/* Steps over one character of safe text, and returns its width. */
static int next_character(const char **text, uint32_t *code)
{
	size_t size = utf8_decode(*text, strnlen(*text, 4), code);
	int width = *code < 0x80 ? 1 : wcwidth((wchar_t)*code);

	*text += MAX(size, 1);
	if (width < 0)
		*code = '?';
	return width < 0 ? 1 : width;
}

int canvas_measure(const char *text)
{
	struct buffer spare = { 0 };
	int width = text_width(safe_text(text, &spare));

	buffer_free(&spare);
	return width;
}

static void put(const struct canvas *canvas, int x, int y, uint32_t code, int width, enum role role)
{
	x += canvas->x;
	y += canvas->y;
	if (!width && code <= UINT16_MAX && canvas_holds(*canvas, x - 1, y))
		grid_cell(x - 1, y)->accent = code;
	else if (width && canvas_holds(*canvas, x, y) && x + width <= canvas->right)
		grid_put(x, y, code, width, role);
}

int canvas_text(struct canvas canvas, int x, int y, enum role role, const char *text)
{
	struct buffer spare = { 0 };
	uint32_t code;

	for (text = safe_text(text, &spare); *text && x < canvas.width;) {
		int width = next_character(&text, &code);
		int end = x + width;

		if (end > canvas.width || (end == canvas.width && text_width(text))) {
			put(&canvas, x++, y, L'…', 1, role);
			break;
		}
		put(&canvas, x, y, code, width, role);
		x = end;
	}
	buffer_free(&spare);
	return x;
}

int canvas_printf(struct canvas canvas, int x, int y, enum role role, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *text = xvformat(format, args);

	va_end(args);
	x = canvas_text(canvas, x, y, role, text);
	free(text);
	return x;
}

int canvas_right(struct canvas canvas, int end, int y, enum role role, const char *text)
{
	int x = end - canvas_measure(text);

	x = MAX(x, 0);
	canvas_text(canvas_part(canvas, 0, 0, end, canvas.height), x, y, role, text);
	return x;
}

void canvas_centre(struct canvas canvas, int y, enum role role, const char *text)
{
	int spare = canvas.width - canvas_measure(text);

	canvas_text(canvas, MAX(spare, 0) / 2, y, role, text);
}

int canvas_repeat(struct canvas canvas, int x, int y, enum role role, const char *symbol, int count)
{
	uint32_t code;

	next_character(&symbol, &code);
	for (; count > 0 && x < canvas.width; count--)
		put(&canvas, x++, y, code, 1, role);
	return x;
}

/* Where the first line of safe text ends: after a space, or beside a wide character. */
static const char *line_end(const char *text, int width)
{
	const char *gap = NULL;
	uint32_t code;

	for (const char *at = text;;) {
		const char *before = at;

		if (!*at)
			return at;
		int cells = next_character(&at, &code);
		bool punctuation = wcschr(L"，。、；：！？）", (wchar_t)code);

		if (before > text && (code == ' ' || (cells == 2 && !punctuation)))
			gap = before;
		width -= cells;
		if (width < 0)
			return gap ? gap : before > text ? before : at;
	}
}

void canvas_break(const char *text, int width, struct list *lines)
{
	struct buffer safe = { 0 };

	while (*text) {
		size_t length = strcspn(text, "\n");

		buffer_clear(&safe);
		text_escape(&safe, text, length);
		text += length + (text[length] == '\n');
		const char *line = buffer_text(&safe);

		do {
			const char *end = line_end(line, width);

			list_add(lines, xstrndup(line, end - line));
			line = end + strspn(end, " ");
		} while (*line);
	}
	buffer_free(&safe);
}

int canvas_wrap(struct canvas canvas, int y, enum role role, const char *text)
{
	struct list lines = { 0 };

	canvas_break(text, canvas.width, &lines);
	LIST_EACH (&lines, char, line)
		canvas_text(canvas, 0, y++, role, line);
	list_free(&lines, free);
	return y;
}

void canvas_notice(struct canvas canvas, const char *text)
{
	struct list lines = { 0 };
	int width = 0;

	canvas_break(text, MIN(canvas.width - 2, 72), &lines);
	LIST_EACH (&lines, char, line)
		width = MAX(width, text_width(line));
	canvas = canvas_middle(canvas, width, (int)lines.count);
	LIST_EACH (&lines, char, line)
		canvas_text(canvas, 0, (int)line_at, ROLE_DIM, line);
	list_free(&lines, free);
}

void canvas_heading(struct canvas canvas, int y, const char *title)
{
	int x = canvas_text(canvas, 0, y, ROLE_TITLE, title);

	canvas_repeat(canvas, x + (x > 0), y, ROLE_BORDER, "─", canvas.width);
}

void canvas_fill(struct canvas canvas, enum role role)
{
	for (int y = canvas.top; y < canvas.bottom; y++)
		for (int x = canvas.left; x < canvas.right; x++) {
			grid_put(x, y, ' ', 1, role);
			grid_cell(x, y)->ground = role;
		}
}

void canvas_tint(struct canvas canvas, enum role role)
{
	for (int y = canvas.top; y < canvas.bottom; y++)
		for (int x = canvas.left; x < canvas.right; x++) {
			struct cell *cell = grid_cell(x, y);

			cell->ground = role;
			/* A row that is only marked keeps its own colours. */
			if (role != ROLE_MARKED)
				cell->role = role;
		}
}

void canvas_fade(struct canvas canvas)
{
	for (int y = canvas.top; y < canvas.bottom; y++)
		for (int x = canvas.left; x < canvas.right; x++) {
			struct cell *cell = grid_cell(x, y);

			if (cell->role != ROLE_ALARM && cell->role != ROLE_STALE)
				cell->role = ROLE_BORDER;
			cell->ground = ROLE_NORMAL;
		}
}

static void draw_edge(struct canvas canvas, int y, enum role role, uint32_t first, uint32_t last)
{
	put(&canvas, 0, y, first, 1, role);
	canvas_repeat(canvas, 1, y, role, "─", canvas.width - 2);
	put(&canvas, canvas.width - 1, y, last, 1, role);
}

struct canvas canvas_box(struct canvas canvas, enum role role, const char *title)
{
	canvas_fill(canvas, ROLE_NORMAL);
	draw_edge(canvas, 0, role, L'┌', L'┐');
	for (int y = 1; y < canvas.height - 1; y++) {
		put(&canvas, 0, y, L'│', 1, role);
		put(&canvas, canvas.width - 1, y, L'│', 1, role);
	}
	draw_edge(canvas, canvas.height - 1, role, L'└', L'┘');
	if (title && *title)
		canvas_printf(canvas_part(canvas, 1, 0, canvas.width - 2, 1), 0, 0, ROLE_TITLE,
			      " %s ", title);
	return canvas_part(canvas, 1, 1, canvas.width - 2, canvas.height - 2);
}
