#include "tui/console/menu.h"

#include <stdlib.h>
#include <string.h>

#include "backend/loop/task.h"
#include "tui/console/pane.h"
#include "tui/widgets/overlay.h"
#include "tui/widgets/table_private.h"
#include "tui/widgets/views_private.h"

struct entry {
	char *label;
	char *note; /* how to type the same */
	void (*choose)(struct device *device, const struct entry *entry);
	void (*run)(struct device *device, const char *word);
	char *word;
	cJSON *initial;
};

/* It lives on the stack of the task that waits in menu_ask(). */
struct answer {
	struct task *task;
	int index;
	bool closed;
};

struct menu {
	struct overlay overlay;
	char *title;
	struct device *device;
	struct table *source; /* the table whose row it is about, or NULL */
	uint64_t row;
	struct list entries;
	struct answer *answer; /* or NULL */
};

static void list_entries(void *context, struct list *rows)
{
	const struct menu *menu = context;

	LIST_EACH (&menu->entries, struct entry, entry)
		list_add(rows, entry);
}

static enum role entry_cell(void *context UNUSED, const void *row, int column, struct buffer *out)
{
	const struct entry *entry = row;

	buffer_add_text(out, column ? entry->note : entry->label);
	return column ? ROLE_DIM : ROLE_NORMAL;
}

static const struct column columns[] = {
	{ "", 0, COLUMN_GROW },
	{ "", 0, COLUMN_OPTIONAL },
	{ 0 },
};

static const struct table_def entry_table = {
	.columns = columns,
	.flags = TABLE_NO_HEADER,
	.empty = N_("Nothing can be done to this."),
	.rows = list_entries,
	.cell = entry_cell,
};

static void entry_free(void *item)
{
	struct entry *entry = item;

	free(entry->label);
	free(entry->note);
	free(entry->word);
	cJSON_Delete(entry->initial);
	free(entry);
}

static void release(struct overlay *overlay)
{
	struct menu *menu = (struct menu *)overlay;

	if (menu->answer) {
		menu->answer->closed = true;
		task_wake(menu->answer->task);
	}
	list_free(&menu->entries, entry_free);
	table_free(overlay->table);
	free(menu->title);
	free(menu);
}

static void draw(struct overlay *overlay, struct canvas body, struct canvas line UNUSED)
{
	struct menu *menu = (struct menu *)overlay;
	int *fitted = overlay->table->fitted;
	int least = MAX(menu->answer ? canvas_measure(menu->title) + 2 : 0, 32);

	LIST_EACH (&menu->entries, struct entry, entry) {
		fitted[0] = MAX(fitted[0], canvas_measure(entry->label));
		fitted[1] = MAX(fitted[1], canvas_measure(entry->note));
	}
	int height = MAX((int)menu->entries.count, 1) + (overlay->table->filter != NULL);
	struct canvas inside = overlay_box(overlay, body, MAX(fitted[0] + fitted[1] + 2, least),
					   height, ROLE_FOCUS, menu->title);

	table_render(overlay->table,
		     canvas_part(overlay->frame, 1, 1, inside.width + 2, inside.height), menu,
		     true);
}

/* Commands act on the selection, so it goes back to the menu's row. False if that is gone. */
static bool restore_selection(const struct menu *menu)
{
	if (menu->device && menu->device->gone)
		return false;
	if (!menu->source || (table_selected(menu->source) && menu->source->selected == menu->row))
		return true;
	table_select(menu->source, menu->row);
	bool found = table_selected(menu->source);

	menu->source->awaited = false;
	return found;
}

static void choose(struct menu *menu)
{
	struct entry *entry = table_selected(menu->overlay.table);
	struct device *device = menu->device;

	if (menu->answer) {
		LIST_EACH (&menu->entries, struct entry, each)
			if (each == entry)
				menu->answer->index = (int)each_at;
		overlay_close(&menu->overlay);
		return;
	}
	bool present = restore_selection(menu);

	if (entry)
		list_remove(&menu->entries, entry);
	overlay_close(&menu->overlay);
	if (!entry)
		return;
	if (present)
		entry->choose(device, entry);
	else
		console_message(ROLE_WARNING, _("That row is gone, so nothing was done."));
	entry_free(entry);
}

static bool key(struct overlay *overlay, int pressed)
{
	if (pressed == K_ENTER)
		choose((struct menu *)overlay);
	return pressed == K_ENTER;
}

static void click(struct overlay *overlay, int x, int y)
{
	if (table_click(overlay->table, x, y))
		choose((struct menu *)overlay);
}

static const struct hint *hints(struct overlay *overlay UNUSED)
{
	static const struct hint all[] = {
		{ "", N_("choose"), "enter" },
		{ "filter", N_("filter"), NULL },
		{ "", N_("close"), "esc" },
		{ 0 },
	};

	return all;
}

static const struct overlay_type menu_type = {
	.layer = LAYER_INPUT,
	.draw = draw,
	.key = key,
	.click = click,
	.hints = hints,
	.release = release,
};

struct menu *menu_new(const char *title, struct device *device)
{
	struct menu *menu = xcalloc(1, sizeof *menu);
	struct selection selection = console_selection();
	const struct rows_view *view = rows_view_of(selection.table);

	menu->overlay = (struct overlay){ .type = &menu_type, .table = table_new(&entry_table) };
	menu->overlay.table->context = menu;
	menu->title = xstrdup(title);
	menu->device = device;
	if (selection.item && (!view || view->id)) {
		menu->source = selection.table;
		menu->row = selection.table->selected;
	}
	return menu;
}

void menu_open(struct menu *menu)
{
	overlay_open(&menu->overlay);
}

static struct entry *add(struct menu *menu, const char *label, const char *note, const char *word)
{
	struct entry *entry = xcalloc(1, sizeof *entry);

	entry->label = xstrdup(label);
	entry->note = xstrdup(canvas_measure(note) <= 24 ? note : "");
	xreplace(&entry->word, word);
	list_add(&menu->entries, entry);
	return entry;
}

int menu_ask(const char *title, const struct list *choices)
{
	struct answer answer = { .task = task_current(), .index = -1 };
	struct menu *menu = menu_new(title, NULL);

	menu->answer = &answer;
	LIST_EACH (choices, const char, choice)
		add(menu, choice, "", NULL);
	menu_open(menu);
	task_wait(FOREVER);
	if (!answer.closed)
		overlay_close(&menu->overlay);
	return answer.index;
}

bool menu_has(const struct menu *menu, const char *word)
{
	LIST_EACH (&menu->entries, struct entry, entry)
		if (entry->word && !strcmp(entry->word, word))
			return true;
	return false;
}

static void choose_line(struct device *device, const struct entry *entry)
{
	if (text_ends(entry->word, " "))
		console_prompt(entry->word);
	else
		console_command(device, "%s", entry->word);
}

void menu_add(struct menu *menu, const char *label, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *line = xvformat(format, args);

	va_end(args);
	struct stamp bound = console_key_for(line);
	char *note =
		*bound.text ? xstrdup(bound.text) : xformat(":%.*s", (int)strcspn(line, " "), line);

	add(menu, label, note, line)->choose = choose_line;
	free(note);
	free(line);
}

static void choose_action(struct device *device, const struct entry *entry)
{
	form_action(device, entry->word, entry->initial);
}

void menu_add_action(struct menu *menu, const char *label, const char *action, const cJSON *initial)
{
	struct device *device = menu->device;
	const struct action_def *def = device ? kind_action(device->kind, action) : NULL;

	if (!def)
		return;
	struct entry *entry = add(menu, label ? label : _(def->help), action, action);

	entry->choose = choose_action;
	entry->initial = cJSON_Duplicate(initial, true);
}

static void choose_set(struct device *device, const struct entry *entry)
{
	struct error err;

	if (!console_set(device, 1, &entry->word, &err))
		console_message(ROLE_ALARM, "%s", err.text);
}

void menu_add_set(struct menu *menu, const char *label, const char *point, const char *value)
{
	char *assignment = xformat("%s=%s", point, value);

	if (menu->device)
		add(menu, label, assignment, assignment)->choose = choose_set;
	free(assignment);
}

static void choose_call(struct device *device, const struct entry *entry)
{
	entry->run(device, entry->word);
}

void menu_add_call(struct menu *menu, const char *label,
		   void (*run)(struct device *device, const char *word), const char *word)
{
	struct entry *entry = add(menu, label, "", word);

	entry->choose = choose_call;
	entry->run = run;
}
