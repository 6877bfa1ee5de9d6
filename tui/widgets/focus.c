#include <limits.h>
#include <stdlib.h>

#include "tui/widgets/places.h"
#include "tui/widgets/table_private.h"

/* A table, a spot, or (with neither a table nor a device nor a point) the scrolling window. */
struct place {
	uintptr_t id;
	const void *subject;
	struct canvas area;
	int zone;
	struct table *table;
	struct device *device;
	struct point *point;
};

struct button {
	struct canvas area;
	char *command;
};

static struct {
	struct focus *focus;
	struct list places, buttons;
	int zone;
	struct canvas window;
	int window_zone, content; /* content is 0 without a scrolling window */
} frame;

static void button_free(void *item)
{
	struct button *button = item;

	free(button->command);
	free(button);
}

void places_free(void)
{
	list_free(&frame.places, free);
	list_free(&frame.buttons, button_free);
	frame.focus = NULL;
}

void places_begin(struct focus *focus)
{
	places_free();
	frame.focus = focus;
	frame.zone = ZONE_LIST;
	frame.content = 0;
}

void places_set_zone(enum zone zone)
{
	frame.zone = zone;
}

/* What has no cells cannot be seen to be selected, and would lie below itself: it is no place. */
static bool add(struct place place)
{
	if (place.area.width <= 0 || place.area.height <= 0)
		return false;
	/* One point may be drawn twice, and each drawing is a place of its own. */
	uintptr_t repeats = 0;

	LIST_EACH (&frame.places, struct place, earlier)
		repeats += earlier->subject == place.subject;
	place.id = (uintptr_t)place.subject * 1021 + repeats + 1;
	place.zone = frame.zone;
	list_add(&frame.places, xmemdup(&place, sizeof place));
	return frame.focus && frame.focus->id == place.id;
}

bool focus_spot(struct canvas area, struct device *device, struct point *point)
{
	return add((struct place){ .subject = point ? (void *)point : (void *)device,
				   .area = area,
				   .device = device,
				   .point = point });
}

bool places_add_table(struct canvas area, struct table *table)
{
	return add((struct place){ .subject = table, .area = area, .table = table });
}

static int scroll_within(int scroll)
{
	scroll = MIN(scroll, frame.content - frame.window.height);
	return MAX(scroll, 0);
}

struct canvas focus_scroll(struct canvas window, int height)
{
	if (height <= window.height || !frame.focus)
		return window;
	frame.window = window;
	frame.window_zone = frame.zone;
	frame.content = height;
	frame.focus->scroll = scroll_within(frame.focus->scroll);
	window.y -= frame.focus->scroll;
	window.height = height;
	window.scrolls = true;
	return window;
}

static struct place *current(void)
{
	LIST_EACH (&frame.places, struct place, place)
		if (frame.focus && place->id == frame.focus->id)
			return place;
	return NULL;
}

static void go_to(const struct place *place)
{
	frame.focus->id = place->id;
	frame.focus->zone = place->zone;
	frame.focus->x = place->area.x;
	frame.focus->y = place->area.y;
	frame.focus->follow = true;
}

void places_enter_zone(struct focus *focus, enum zone zone)
{
	*focus = (struct focus){ .zone = zone };
}

/* The place that takes over from one that is gone. */
static const struct place *successor(void)
{
	const struct focus *focus = frame.focus;
	const struct place *best = NULL;
	int least = INT_MAX;

	LIST_EACH (&frame.places, struct place, place) {
		int distance = abs(place->area.x - focus->x) + 4 * abs(place->area.y - focus->y);
		int cost = (focus->id ? distance : 0) + (place->zone != focus->zone) * 100000;

		if (cost < least) {
			least = cost;
			best = place;
		}
	}
	return best;
}

static void finish_window(void)
{
	struct canvas window = frame.window;
	bool has_spots = false;

	LIST_EACH (&frame.places, struct place, place)
		has_spots |= place->area.scrolls;
	frame.zone = frame.window_zone;
	if (!has_spots)
		add((struct place){ .subject = &frame, .area = window });
	if (frame.focus->scroll)
		canvas_text(window, window.width - 1, 0, ROLE_KEY, "↑");
	if (frame.focus->scroll + window.height < frame.content)
		canvas_text(window, window.width - 1, window.height - 1, ROLE_KEY, "↓");
}

static bool scroll_by(int rows)
{
	int before = frame.focus->scroll;

	if (frame.content)
		frame.focus->scroll = scroll_within(before + rows);
	return frame.focus->scroll != before;
}

/* Shows a row of context around the place too, which is where headings stand. */
static bool scroll_to(const struct place *place)
{
	int margin = frame.window.height >= place->area.height + 4;
	int above = place->area.y - margin - frame.window.y;
	int below = above + place->area.height + 2 * margin - frame.window.height;

	return scroll_by(above < 0 ? above : MIN(MAX(below, 0), above));
}

bool places_end(void)
{
	if (frame.content)
		finish_window();
	const struct place *place = current();
	bool follow = frame.focus->follow;

	if (!place) {
		place = successor();
		if (place)
			go_to(place);
		return !place;
	}
	go_to(place);
	frame.focus->follow = false;
	if (follow && place->area.scrolls && scroll_to(place))
		return false;
	if (!place->table && place->subject != &frame)
		canvas_tint(place->area, ROLE_SELECTED);
	return true;
}

/* How far apart two ranges are; 0 if they overlap. */
static int gap(int start, int length, int other_start, int other_length)
{
	int distance = MAX(other_start - (start + length), start - (other_start + other_length));

	return MAX(distance + 1, 0);
}

/* The cost of moving from one place to another, or INT_MAX if it lies in another direction. */
static int move_cost(const struct place *from, const struct place *to, enum motion motion)
{
	struct canvas a = from->area;
	struct canvas b = to->area;
	int across = gap(a.x, a.width, b.x, b.width);
	int down = gap(a.y, a.height, b.y, b.height);

	if (motion == MOVE_UP || motion == MOVE_DOWN) {
		if (!down || to->zone != from->zone || (b.y < a.y) != (motion == MOVE_UP))
			return INT_MAX;
		return (down * 16 + (across ? across + 24 : 0)) * 64 + MIN(abs(a.x - b.x), 63);
	}
	if (!across || (b.x < a.x) != (motion == MOVE_LEFT) || !canvas_visible(b))
		return INT_MAX;
	if (to->zone > from->zone)
		return b.y * 1000 + b.x;
	return (MIN(down, 500) * 1000 + across) * 64 + MIN(abs(a.y - b.y), 63);
}

static const struct place *neighbour(const struct place *from, enum motion motion)
{
	const struct place *best = NULL;
	int least = INT_MAX;

	LIST_EACH (&frame.places, struct place, place) {
		int cost = move_cost(from, place, motion);

		if (cost < least) {
			least = cost;
			best = place;
		}
	}
	return best;
}

/* Page and end keys among spots: goes up or down for as many rows as they stand for. */
static void leap(const struct place *place, enum motion motion)
{
	bool up = motion == MOVE_PAGE_UP || motion == MOVE_FIRST;
	bool page = frame.content && (motion == MOVE_PAGE_UP || motion == MOVE_PAGE_DOWN);
	int rows = page ? frame.window.height : INT_MAX / 2;
	int start = place->area.y;
	const struct place *next;

	scroll_by(up ? -rows : rows);
	while (abs(place->area.y - start) < rows &&
	       (next = neighbour(place, up ? MOVE_UP : MOVE_DOWN)))
		go_to(place = next);
}

void places_move(enum motion motion)
{
	const struct place *place = current();
	int step = motion == MOVE_UP ? -1 : motion == MOVE_DOWN;

	if (!place || (place->table && table_move(place->table, motion)))
		return;
	if (motion > MOVE_RIGHT) {
		if (!place->table)
			leap(place, motion);
		return;
	}
	if (place->subject == &frame && scroll_by(step))
		return;
	const struct place *next = neighbour(place, motion);

	if (!next) {
		if (place->area.scrolls)
			scroll_by(step);
		return;
	}
	go_to(next);
	if (next->table && next->table->def->flags & TABLE_QUIET && step)
		table_move(next->table, step > 0 ? MOVE_FIRST : MOVE_LAST);
}

void places_cycle(int step)
{
	const struct place *from = current();
	size_t count = frame.places.count;

	LIST_EACH (&frame.places, struct place, place)
		if (place == from)
			go_to(frame.places.items[(place_at + count + step) % count]);
}

void places_select(struct selection *selection)
{
	const struct place *place = current();

	if (!place)
		return;
	if (place->table)
		table_describe(place->table, selection);
	if (place->device)
		selection->device = place->device;
	if (place->point)
		selection->point = place->point;
}

struct table *places_table(void)
{
	const struct place *chosen = current();
	struct table *table = NULL;

	if (chosen && chosen->table)
		return chosen->table;
	LIST_EACH (&frame.places, struct place, place)
		if (place->table)
			table = place->table;
	return table;
}

static const struct place *place_under(int x, int y)
{
	LIST_EACH (&frame.places, struct place, place)
		if (canvas_holds(place->area, x, y))
			return place;
	return NULL;
}

bool places_click(int x, int y)
{
	const struct place *place = place_under(x, y);
	bool again = place && place == current();

	if (!place)
		return false;
	go_to(place);
	return place->table ? table_click(place->table, x, y) && again : again;
}

void places_wheel(int x, int y, enum motion motion)
{
	const struct place *place = place_under(x, y);

	if (place && place->table) {
		go_to(place);
		table_move(place->table, motion);
	} else if (frame.focus) {
		scroll_by(motion == MOVE_UP ? -1 : 1);
	}
}

void places_add_button(struct canvas area, const char *format, ...)
{
	struct button *button = xcalloc(1, sizeof *button);
	va_list args;

	va_start(args, format);
	*button = (struct button){ area, xvformat(format, args) };
	va_end(args);
	list_add(&frame.buttons, button);
}

const char *places_button_at(int x, int y)
{
	LIST_EACH (&frame.buttons, struct button, button)
		if (canvas_holds(button->area, x, y))
			return button->command;
	return NULL;
}
