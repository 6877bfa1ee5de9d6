/* The whole screen: top bar, pane row, body, status line and footer. */
#include <stdlib.h>
#include <string.h>

#include "tui/console/fleet.h"
#include "tui/console/keymap.h"
#include "tui/console/past.h"
#include "tui/console/private.h"
#include "tui/widgets/grid.h"
#include "tui/widgets/overlay.h"

enum {
	LEAST_WIDTH = 40,
	LEAST_HEIGHT = 10,
	MOST_HINTS = 32,
	MOST_PASSES = 4,
	FIRST_CLOCK_BADGE = 1000, /* from this order on, badges say which time is shown */
};

REGISTRY(badges, struct badge);

static int rightmost_first(const void *a, const void *b)
{
	return (*(const struct badge *const *)b)->order - (*(const struct badge *const *)a)->order;
}

/* Before the badges that are left, which tell of the present. */
static void draw_past(struct canvas bar, int end, bool has_badges)
{
	struct buffer text = { 0 };

	past_describe(&text);
	if (console_site()->simulated)
		buffer_join(&text, "  ", _("SIMULATED"));
	if (has_badges)
		end = canvas_right(bar, end + 1, 0, ROLE_NORMAL, _("now:")) - 1;
	bar = canvas_part(bar, 0, 0, MAX(end, canvas_measure(text.data) + 2), 1);
	canvas_fill(bar, ROLE_BANNER);
	canvas_text(bar, 1, 0, ROLE_BANNER, text.data);
	buffer_free(&text);
}

/* Every line of the past has another colour too. */
static void tint_borders(void)
{
	for (int i = 0; i < grid.width * grid.height; i++)
		if (grid.cells[i].role == ROLE_BORDER || grid.cells[i].role == ROLE_FOCUS)
			grid.cells[i].role =
				grid.cells[i].role == ROLE_FOCUS ? ROLE_WARNING : ROLE_STALE;
}

/* The badges say what state the console is in, so the names get only what they leave. */
static void draw_top_bar(struct canvas bar)
{
	const char *site = console_site()->name ? console_site()->name : "";
	struct buffer text = { 0 };
	struct list badges = { 0 };
	int gap = bar.width < 80 ? 1 : bar.width < 100 ? 2 : 3;
	int end = bar.width - 1;

	canvas_fill(bar, ROLE_BAR);
	REGISTRY_EACH (badges, struct badge, badge)
		if (!moment_site() || (*badge)->order < FIRST_CLOCK_BADGE)
			list_add(&badges, (void *)*badge);
	list_sort(&badges, rightmost_first);
	LIST_EACH (&badges, const struct badge, badge) {
		buffer_clear(&text);
		enum role role = badge->show(console_app(), &text);

		if (text.length)
			end = canvas_right(bar, end, 0, role, text.data) - gap;
	}
	list_free(&badges, NULL);
	buffer_free(&text);
	if (moment_site()) {
		draw_past(bar, end, end < bar.width - 1);
		return;
	}
	bar = canvas_part(bar, 1, 0, end - 1, 1);
	int x = 0;

	if (!*site || canvas_measure(site) + 10 <= bar.width)
		x = canvas_text(bar, 0, 0, ROLE_TITLE, "fieldcon") + 2;
	canvas_text(bar, x, 0, ROLE_NORMAL, site);
}

static bool has_alarm(const struct pane_state *state)
{
	if (state->kinds.count)
		LIST_EACH (&console_site()->alarms, struct alarm, alarm)
			if (alarm->active && !alarm->shelved_until && alarm->device &&
			    list_has(&state->kinds, alarm->device->kind))
				return true;
	return false;
}

/* Each entry has a cell on either side for its brackets, which neighbours share when `tight`. */
static int draw_pane_entry(struct canvas row, int x, const struct pane_state *state, bool tight)
{
	const struct pane *pane = state->pane;
	const char *title = _(tight && pane->brief ? pane->brief : pane->title);
	bool shown = state == layout_current();
	bool alarmed = !shown && has_alarm(state);
	int start = x++;

	if (pane->digit) {
		x = canvas_printf(row, x, 0, ROLE_KEY, "%c", pane->digit);
		x = alarmed ? canvas_text(row, x, 0, ROLE_ALARM, GLYPH_ALARM) : x + 1;
	}
	x = canvas_text(row, x, 0, alarmed ? ROLE_ALARM : ROLE_DIM, title);
	if (shown) {
		canvas_text(row, start, 0, ROLE_TITLE, "[");
		canvas_text(row, x, 0, ROLE_TITLE, "]");
		canvas_tint(canvas_part(row, start, 0, x + 1 - start, 1), ROLE_SELECTED);
	}
	if (canvas_visible(row))
		places_add_button(canvas_part(row, start, 0, x - start, 1), "pane %s", pane->name);
	return x + !tight;
}

/* Returns the x after the last entry, and in *shown that after the present pane's. */
static int draw_pane_entries(struct canvas row, int x, bool tight, int *shown)
{
	LIST_EACH (layout_panes(), struct pane_state, state) {
		if (layout_is_listed(state))
			x = draw_pane_entry(row, x, state, tight);
		if (state == layout_current())
			*shown = x;
	}
	return x;
}

/* Work that is open in another pane stays in view, where the row's end would be cut off. */
static void pin_open_pane(struct canvas *row, struct canvas ruler)
{
	const struct canvas whole = *row;

	LIST_EACH (layout_panes(), struct pane_state, state)
		if (state->pane->is_open && state->pane->is_open() && state != layout_current()) {
			int width = draw_pane_entry(ruler, 0, state, true);

			row->width -= width;
			draw_pane_entry(canvas_part(whole, row->width, 0, width, 1), 0, state,
					true);
		}
}

static void draw_pane_row(struct canvas row)
{
	const struct canvas ruler = { .width = 1000, .height = 1 };
	int shown = 0;
	bool tight = draw_pane_entries(ruler, 0, false, &shown) > row.width;
	int needed = draw_pane_entries(ruler, 0, tight, &shown) + tight;

	if (needed > row.width + 1)
		pin_open_pane(&row, ruler);
	int hidden = MAX(MIN(shown + 3, needed) - row.width, 0);

	draw_pane_entries(row, -hidden, tight, &shown);
	if (hidden)
		canvas_text(row, 0, 0, ROLE_KEY, "«");
	if (needed - hidden > row.width + 1)
		canvas_text(row, row.width - 1, 0, ROLE_KEY, "»");
}

struct footer {
	struct {
		struct stamp key;
		const struct hint *hint;
	} items[MOST_HINTS];
	int count;
};

static void add_hints(struct footer *footer, const struct hint *hint)
{
	const char *scope = overlay_top() ? NULL : console_pane()->name;

	for (; hint && hint->command && footer->count < MOST_HINTS; hint++) {
		const struct binding *binding = keymap_reverse(scope, hint->command);
		struct stamp key = binding ? key_name(binding->key) : (struct stamp){ "" };

		if (hint->key)
			text_copy(key.text, sizeof key.text, hint->key);
		for (int i = 0; i < footer->count; i++)
			if (!strcmp(footer->items[i].key.text, key.text))
				*key.text = '\0';
		if (*key.text) {
			footer->items[footer->count].key = key;
			footer->items[footer->count++].hint = hint;
		}
	}
}

static void add_hint_if(struct footer *footer, bool applies, const struct hint *hint)
{
	if (applies)
		add_hints(footer, hint);
}

/* Returns how many at the end must stay, however narrow the screen. */
static int gather_hints(struct footer *footer)
{
	static const struct hint back[] = { { "back", N_("back"), NULL }, { 0 } };
	static const struct hint menu[] = { { "menu", N_("actions"), NULL }, { 0 } };
	static const struct hint tab[] = { { "tab next", N_("tabs"), NULL }, { 0 } };
	static const struct hint edit[] = { { "edit", N_("edit"), NULL }, { 0 } };
	static const struct hint trend[] = { { "trend", N_("trend"), NULL }, { 0 } };
	static const struct hint refresh[] = { { "refresh", N_("refresh"), NULL }, { 0 } };
	static const struct hint table[] = { { "filter", N_("filter"), NULL }, { 0 } };
	static const struct hint fleet[] = { { "fleet", N_("table"), NULL }, { 0 } };
	static const struct hint in_fleet[] = {
		{ "back", N_("back"), NULL },	  { "columns", N_("columns"), NULL },
		{ "filter", N_("filter"), NULL }, { "sort", N_("sort"), NULL },
		{ "mark", N_("mark"), NULL },	  { 0 },
	};
	static const struct hint always[] = {
		{ "prompt", N_("command"), NULL },
		{ "keys", N_("help"), NULL },
		{ "quit", N_("quit"), NULL },
		{ 0 },
	};
	const struct pane *pane = console_pane();
	struct overlay *overlay = overlay_top();
	const struct hint *mode = overlay	     ? overlay->type->hints(overlay)
				  : pane->mode_hints ? pane->mode_hints()
						     : NULL;

	add_hints(footer, mode);
	if (mode)
		return 1;
	struct selection selection = console_selection();
	const struct point_def *def = selection.point ? selection.point->def : NULL;
	bool own_enter = pane->hints && !strcmp(pane->hints->command, "menu");

	add_hint_if(footer, moment_site(), past_hints);
	add_hint_if(footer, !pane->digit, back);
	add_hint_if(footer, (pane->digit || selection.device) && !own_enter, menu);
	add_hints(footer, fleet_shown() ? in_fleet : pane->hints);
	add_hint_if(footer, pane->tabs && pane->tabs[1].title && (selection.device || !pane->kinds),
		    tab);
	add_hint_if(footer, def && def->flags & POINT_WRITABLE, edit);
	add_hint_if(footer, selection.point && strcmp(pane->name, "trend") != 0, trend);
	add_hint_if(footer, selection.device && pane->kinds, refresh);
	add_hint_if(footer, places_table(), table);
	add_hint_if(footer, selection.device && pane->kinds && !fleet_shown(), fleet);
	add_hints(footer, always);
	return 3;
}

static int hint_width(const struct footer *footer, int i)
{
	return canvas_measure(footer->items[i].key.text) +
	       canvas_measure(_(footer->items[i].hint->label)) + 3;
}

static void draw_footer(struct canvas line)
{
	struct footer footer = { 0 };
	int kept = gather_hints(&footer);
	int room = line.width + 1;
	int x = 1;

	for (int i = MAX(footer.count - kept, 0); i < footer.count; i++)
		room -= hint_width(&footer, i);
	for (int i = 0; i < footer.count; i++) {
		const struct hint *hint = footer.items[i].hint;
		int width = hint_width(&footer, i);

		if (i < footer.count - kept && width > room)
			continue;
		room -= width;
		canvas_text(line, canvas_text(line, x, 0, ROLE_KEY, footer.items[i].key.text) + 1,
			    0, ROLE_DIM, _(hint->label));
		if (*hint->command)
			places_add_button(canvas_part(line, x, 0, width - 2, 1), "%s",
					  hint->command);
		x += width;
	}
}

static void draw_too_small(struct canvas screen)
{
	char *text = xformat(_("Too small: needs %dx%d"), LEAST_WIDTH, LEAST_HEIGHT);

	canvas_wrap(screen, 0, ROLE_WARNING, text);
	free(text);
}

void screen_draw(int width, int height)
{
	struct pane_state *state = layout_current();
	struct canvas screen = grid_begin(width, height);

	if (width < LEAST_WIDTH || height < LEAST_HEIGHT) {
		places_begin(&state->focus);
		draw_too_small(screen);
		return;
	}
	struct canvas body = canvas_part(screen, 0, 2, width, height - 4);

	/* Where the selection lands, and so what scrolls, is known only once all has been drawn. */
	for (int pass = 1;; pass++) {
		places_begin(&state->focus);
		detail_draw(state, body);
		if (places_end() || pass == MOST_PASSES)
			break;
		grid_begin(width, height);
	}
	if (moment_site())
		tint_borders();
	draw_top_bar(canvas_row(screen, 0));
	draw_pane_row(canvas_row(screen, 1));
	status_draw(body, canvas_row(screen, height - 2));
	overlay_draw_all(body, canvas_row(screen, height - 2));
	draw_footer(canvas_row(screen, height - 1));
}
