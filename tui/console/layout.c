/* The panes: which one is shown, and what each remembers. */
#include <stdlib.h>
#include <string.h>

#include "tui/console/past.h"
#include "tui/console/private.h"
#include "tui/widgets/table_private.h"
#include "tui/widgets/views_private.h"

/* The `kinds` of the pane that takes whatever no other pane lists. */
#define OTHER_KINDS "*"

static struct {
	struct list panes;
	struct pane_state *current;
	bool active;
} layout;

static int rank(const struct pane *pane)
{
	return !pane->digit ? 11 : pane->digit == '0' ? 10 : pane->digit - '0';
}

static int compare_panes(const void *a, const void *b)
{
	const struct pane *first = (*(struct pane_state *const *)a)->pane;
	const struct pane *second = (*(struct pane_state *const *)b)->pane;

	return rank(first) != rank(second) ? rank(first) - rank(second)
					   : strcmp(first->name, second->name);
}

static void assign_kind(const struct kind *kind)
{
	struct pane_state *other = NULL;
	bool claimed = false;

	LIST_EACH (&layout.panes, struct pane_state, state) {
		if (!state->list)
			continue;
		if (!strcmp(state->pane->kinds, OTHER_KINDS)) {
			other = state;
		} else if (globs_match(state->pane->kinds, kind->name)) {
			list_add(&state->kinds, (void *)kind);
			claimed = true;
		}
	}
	if (!claimed && other)
		list_add(&other->kinds, (void *)kind);
}

static void add_pane(const struct pane *pane)
{
	struct pane_state *state = xcalloc(1, sizeof *state);

	state->pane = pane;
	state->tab = pane->tabs;
	if (pane->kinds) {
		state->list = table_new(&device_list);
		state->list->context = state;
	}
	list_add(&layout.panes, state);
}

void layout_start(void)
{
	REGISTRY_EACH (panes, struct pane, pane)
		add_pane(*pane);
	list_sort(&layout.panes, compare_panes);
	REGISTRY_EACH (drivers, struct driver, driver)
		for (const struct kind *const *kind = (*driver)->kinds; kind && *kind; kind++)
			assign_kind(*kind);
	layout.current = layout.panes.items[0];
	layout_set_active(true);
}

void layout_stop(void)
{
	past_stop();
	LIST_EACH (&layout.panes, struct pane_state, state)
		if (state->pane->release)
			state->pane->release();
	LIST_EACH (&layout.panes, struct pane_state, state) {
		if (state->list)
			table_free(state->list);
		list_free(&state->kinds, NULL);
	}
	list_free(&layout.panes, free);
	layout.current = NULL;
}

const struct list *layout_panes(void)
{
	return &layout.panes;
}

struct pane_state *layout_current(void)
{
	return layout.current;
}

const struct pane *console_pane(void)
{
	return layout.current ? layout.current->pane : NULL;
}

struct pane_state *layout_find(const char *name)
{
	LIST_EACH (&layout.panes, struct pane_state, state)
		if (!strcmp(state->pane->name, name))
			return state;
	return NULL;
}

bool layout_is_listed(const struct pane_state *state)
{
	if (state->pane->digit || state == layout.current ||
	    (state->pane->is_open && state->pane->is_open()))
		return true;
	if (state->kinds.count)
		LIST_EACH (&console_site()->devices, struct device, device)
			if (list_has(&state->kinds, device->kind))
				return true;
	return false;
}

void layout_set_active(bool active)
{
	void (*hook)(void) = active ? layout.current->pane->enter : layout.current->pane->leave;

	if (active == layout.active)
		return;
	layout.active = active;
	if (hook)
		hook();
}

void layout_show_past(bool past)
{
	struct list selected = { 0 };
	bool active = layout.active;

	layout_set_active(false);
	LIST_EACH (&layout.panes, struct pane_state, state)
		list_add(&selected, state->list ? table_selected(state->list) : NULL);
	moment_show(past);
	table_invalidate_all();
	for (size_t i = 0; i < selected.count; i++) {
		struct pane_state *state = layout.panes.items[i];
		struct device *device = moment_device(console_site(), selected.items[i]);

		if (state->list)
			table_invalidate(state->list);
		if (device)
			table_select(state->list, (uintptr_t)device);
	}
	list_free(&selected, NULL);
	places_begin(&layout.current->focus);
	layout_set_active(active);
}

static void show(struct pane_state *state)
{
	bool active = layout.active;

	if (state == layout.current)
		return;
	layout_set_active(false);
	layout.current = state;
	layout_set_active(active);
	/* Until the next frame, the places of the pane before must not count as selected. */
	places_begin(&state->focus);
	console_redraw();
}

void console_show(const char *name)
{
	struct pane_state *state = layout_find(name);

	if (!state || state == layout.current)
		return;
	/* Two panes that lead back to each other would leave no way out. */
	if (!state->pane->digit && layout.current->previous != state)
		state->previous = layout.current;
	show(state);
}

void console_back(void)
{
	struct pane_state *from = layout.current;

	if (!from || from->pane->digit)
		return;
	show(from->previous ? from->previous : layout.panes.items[0]);
	from->previous = NULL;
}

void console_show_device(struct device *device)
{
	LIST_EACH (&layout.panes, struct pane_state, state)
		if (list_has(&state->kinds, device->kind)) {
			table_set_filter(state->list, "");
			table_select(state->list, (uintptr_t)device);
			console_show(state->pane->name);
			return;
		}
}

void layout_step_pane(int step)
{
	size_t count = layout.panes.count;
	size_t at = 0;

	while (layout.panes.items[at] != layout.current)
		at++;
	do
		at = (at + count + step) % count;
	while (!layout_is_listed(layout.panes.items[at]));
	console_show(((struct pane_state *)layout.panes.items[at])->pane->name);
}

struct device *layout_device(void)
{
	return layout.current->list ? table_selected(layout.current->list) : NULL;
}

bool tab_applies(const struct tab *tab, const struct device *device)
{
	return !tab->applies || (!device && layout.current->list) || tab->applies(device);
}

static void show_tab(const struct tab *tab)
{
	layout.current->tab = tab;
	places_enter_zone(&layout.current->focus, ZONE_DETAIL);
	console_redraw();
}

void console_show_tab(const char *title)
{
	for (const struct tab *tab = console_pane()->tabs; tab && tab->title; tab++)
		if (!strcasecmp(tab->title, title))
			show_tab(tab);
}

bool layout_step_tab(int step)
{
	const struct tab *tabs = console_pane()->tabs;
	const struct device *device = layout_device();
	int count = 0;

	while (tabs && tabs[count].title)
		count++;
	for (int distance = 1; distance < count; distance++) {
		const struct tab *tab =
			&tabs[(layout.current->tab - tabs + count + step * distance) % count];

		if (tab_applies(tab, device)) {
			show_tab(tab);
			return true;
		}
	}
	return false;
}

struct selection console_selection(void)
{
	struct selection selection = { 0 };

	if (!layout.current)
		return selection;
	selection.device = layout_device();
	places_select(&selection);
	if (console_pane()->select)
		console_pane()->select(&selection);
	if (selection.device && selection.device->gone)
		return (struct selection){ 0 };
	return selection;
}
