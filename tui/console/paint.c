#include "tui/console/paint.h"

#include <curses.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "backend/loop/errand.h"
#include "backend/util/surroundings.h"
#include "backend/util/text.h"
#include "tui/console/terminal.h"
#include "tui/console/theme.h"
#include "tui/widgets/grid.h"

/* Last, since it makes macros of common words. */
#include <term.h>

#define PASTE_ON "\033[?2004h"
#define PASTE_OFF "\033[?2004l"
#define MOUSE_ON "\033[?1000h\033[?1006h"
#define MOUSE_OFF "\033[?1006l\033[?1000l"

static struct {
	SCREEN *screen;
	char type[128]; /* the TERM that it was opened for */
	FILE *output;	/* a file in memory, which never blocks */
	bool mouse;
	struct cell *shown; /* the grid as it was last painted, or NULL */
	int cursor_x, cursor_y;
} paint;

/* Passes on what ncurses wrote. */
static size_t collect(bool send)
{
	int fd = fileno(paint.output);
	char bytes[8192];
	size_t total = 0;
	ssize_t length;

	fflush(paint.output);
	while ((length = pread(fd, bytes, sizeof bytes, (off_t)total)) > 0) {
		if (send)
			terminal_write(bytes, length);
		total += length;
	}
	if (total && !ftruncate(fd, 0))
		lseek(fd, 0, SEEK_SET);
	return total;
}

/* Appends a capability without its padding, such as $<2>. */
static void add_capability(struct buffer *out, const char *name)
{
	const char *text = tigetstr(name);

	for (; text && (intptr_t)text != -1 && *text; text++)
		if (text_starts(text, "$<") && strchr(text, '>'))
			text = strchr(text, '>');
		else
			buffer_add_byte(out, *text);
}

/* It is looked up first, because a newterm() that fails leaks. */
static bool try_terminal(const char *name)
{
	int found;

	if (!name || !*name || setupterm(name, fileno(paint.output), &found) != OK)
		return false;
	bool addresses_cursor = tigetstr("cup");

	del_curterm(cur_term);
	paint.screen = addresses_cursor ? newterm(name, paint.output, paint.output) : NULL;
	return paint.screen;
}

static void open_screen(void *type)
{
	const char *const names[] = { type, "xterm-256color", "xterm", "vt100" };

	for (size_t i = 0; i < COUNT(names) && !try_terminal(names[i]); i++)
		;
	if (!paint.screen)
		return;
	if (has_colors()) {
		start_color();
		use_default_colors();
	}
	typeahead(-1);
	doupdate();
	collect(false);
}

/* ncurses looks these up by itself. */
static void pass_on(const char *name, const char *value)
{
	const char *present = getenv(name);

	if (value && (!present || strcmp(present, value)))
		setenv(name, value, 1);
}

bool paint_open(bool mouse, struct error *err)
{
	/* It reads files, and works on what is ours, so it is never given up. */
	static const struct errand opening = { open_screen, NULL, DAY };
	const char *type = surroundings_variable("TERM");

	paint.mouse = mouse;
	if (paint.screen && !strcmp(paint.type, type ? type : ""))
		return true;
	paint_close();
	int fd = memfd_create("screen", MFD_CLOEXEC);

	paint.output = fd < 0 ? NULL : fdopen(fd, "w+");
	if (!paint.output)
		return fail(err, ERR_FILE, _("cannot open the terminal: %s"), strerror(errno));
	pass_on("NCURSES_NO_PADDING", "1");
	pass_on("TERMINFO", surroundings_variable("TERMINFO"));
	pass_on("TERMINFO_DIRS", surroundings_variable("TERMINFO_DIRS"));
	text_copy(paint.type, sizeof paint.type, type ? type : "");
	errand_run(&opening, paint.type);
	return paint.screen ||
	       fail(err, ERR_FILE,
		    _("no description of this terminal was found; install ncurses-base"));
}

void paint_close(void)
{
	if (paint.screen) {
		endwin();
		delscreen(paint.screen);
	}
	if (paint.output)
		fclose(paint.output);
	paint.screen = NULL;
	paint.output = NULL;
	paint_forget();
}

bool paint_has_colour(void)
{
	return has_colors();
}

void paint_take(void)
{
	struct buffer enter = { 0 };
	struct buffer leave = { 0 };

	add_capability(&enter, "smcup");
	add_capability(&enter, "civis");
	buffer_add_text(&enter, paint.mouse ? PASTE_ON MOUSE_ON : PASTE_ON);
	buffer_add_text(&leave, paint.mouse ? MOUSE_OFF PASTE_OFF : PASTE_OFF);
	add_capability(&leave, "sgr0");
	add_capability(&leave, "smam");
	add_capability(&leave, "clear");
	add_capability(&leave, "cnorm");
	add_capability(&leave, "rmcup");
	terminal_take(enter.data, leave.data);
	buffer_free(&enter);
	buffer_free(&leave);
	curs_set(0);
	paint_forget();
}

void paint_forget(void)
{
	free(paint.shown);
	paint.shown = NULL;
}

/* The first colour that is given, of the cell's role, its ground and the theme's normal look. */
static int pick(struct colour own, struct colour ground, struct colour normal)
{
	const struct colour layers[] = { own, ground, normal };

	for (size_t i = 0; i < COUNT(layers); i++) {
		int colour = layers[i].rich < COLORS ? layers[i].rich : layers[i].basic;

		if (colour != COLOUR_DEFAULT && colour < COLORS)
			return colour;
	}
	return COLOUR_DEFAULT;
}

static void paint_cell(int x, int y, const struct cell *cell)
{
	const struct look *ground = theme_look(cell->ground);
	const struct look *own = cell->role == ROLE_NORMAL ? ground : theme_look(cell->role);
	const struct look *normal = theme_look(ROLE_NORMAL);
	unsigned looks = own->attributes | ground->attributes;
	attr_t attributes = (looks & LOOK_BOLD ? A_BOLD : 0) | (looks & LOOK_DIM ? A_DIM : 0) |
			    (looks & LOOK_REVERSE ? A_REVERSE : 0) |
			    (looks & LOOK_UNDERLINE ? A_UNDERLINE : 0);
	int text = pick(own->text, ground->text, normal->text);
	int back = pick(own->back, ground->back, normal->back);
	int pair = text == COLOUR_DEFAULT && back == COLOUR_DEFAULT ? 0 : alloc_pair(text, back);
	const wchar_t characters[] = { (wchar_t)cell->code, cell->accent, 0 };
	cchar_t glyph;

	setcchar(&glyph, characters, attributes, (short)MAX(pair, 0), NULL);
	mvadd_wch(y, x, &glyph);
}

/* Hands ncurses the rows that changed. False if none did. */
static bool paint_rows(void)
{
	size_t row_size = grid.width * sizeof(struct cell);
	bool changed = false;

	if (grid.width != COLS || grid.height != LINES) {
		resize_term(grid.height, grid.width);
		paint_forget();
	}
	if (!paint.shown) {
		paint.shown = xcalloc(grid.height, row_size);
		erase();
		clearok(curscr, true);
	}
	for (int y = 0; y < grid.height; y++) {
		struct cell *shown = paint.shown + (size_t)y * grid.width;

		if (!memcmp(shown, grid_cell(0, y), row_size))
			continue;
		memcpy(shown, grid_cell(0, y), row_size);
		for (int x = 0; x < grid.width; x++)
			if (shown[x].code)
				paint_cell(x, y, &shown[x]);
		changed = true;
	}
	return changed;
}

size_t paint_frame(void)
{
	bool has_cursor = grid.cursor_x >= 0;

	if (!paint_rows() && paint.cursor_x == grid.cursor_x && paint.cursor_y == grid.cursor_y)
		return 0;
	paint.cursor_x = grid.cursor_x;
	paint.cursor_y = grid.cursor_y;
	leaveok(stdscr, !has_cursor);
	if (has_cursor)
		move(grid.cursor_y, grid.cursor_x);
	else
		curs_set(0);
	refresh();
	curs_set(has_cursor);
	return collect(true);
}
