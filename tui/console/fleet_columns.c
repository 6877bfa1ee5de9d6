/* Choosing a fleet table's columns, and remembering them for the site. */
#include <stdlib.h>
#include <string.h>

#include "backend/loop/disk.h"
#include "backend/util/file.h"
#include "backend/util/limits.h"
#include "tui/console/fleet.h"
#include "tui/widgets/table_private.h"

/* The file is an object of sites, each an object of panes, each an array of names. */
static struct {
	cJSON *panes; /* of this site */
	char *path;
	bool saving, changed;
} memory;

static const char *first_url(const struct site *site)
{
	return site->links.count ? ((const struct link *)site->links.items[0])->url : "";
}

static cJSON *read_sites(void)
{
	struct buffer text = { 0 };
	cJSON *sites = disk_read(memory.path, LIMIT_FILE, &text, NULL)
			       ? json_parse(buffer_text(&text), text.length, NULL)
			       : NULL;

	buffer_free(&text);
	if (cJSON_IsObject(sites))
		return sites;
	cJSON_Delete(sites);
	return cJSON_CreateObject();
}

void fleet_recall(const char *pane, struct list *names)
{
	const cJSON *array = cJSON_GetObjectItemCaseSensitive(memory.panes, pane);
	const cJSON *name;

	cJSON_ArrayForEach (name, array)
		if (cJSON_IsString(name) && *name->valuestring && names->count < FLEET_COLUMNS)
			list_add(names, xstrdup(name->valuestring));
}

static bool write_sites(const struct site *site, struct error *err)
{
	/* Its path is our own, so whatever is there may go. */
	static const struct file_kind kind = { .signature = "", .traits = FILE_PRIVATE };
	cJSON *sites = read_sites();
	const char *key = site->name ? site->name : first_url(site);
	struct buffer text = { 0 };

	cJSON_DeleteItemFromObjectCaseSensitive(sites, key);
	cJSON_AddItemToObject(sites, key, cJSON_Duplicate(memory.panes, true));
	json_format(&text, sites);
	bool good =
		disk_make_parents(memory.path, err) && disk_write(memory.path, &kind, &text, err);

	buffer_free(&text);
	cJSON_Delete(sites);
	return good;
}

/* One call writes at a time, and takes along what others change meanwhile. */
static int remember(struct call *call, const struct fleet *fleet)
{
	const char *pane = fleet->state->pane->name;
	struct error err;
	bool good = true;

	cJSON_DeleteItemFromObjectCaseSensitive(memory.panes, pane);
	cJSON *array = cJSON_AddArrayToObject(memory.panes, pane);

	LIST_EACH (&fleet->chosen, const char, name)
		cJSON_AddItemToArray(array, cJSON_CreateString(name));
	memory.changed = true;
	if (memory.saving)
		return STATUS_OK;
	for (memory.saving = true; good && memory.changed;) {
		memory.changed = false;
		good = write_sites(call->app->site, &err);
	}
	memory.saving = false;
	return good ? STATUS_OK
		    : call_fail(call, STATUS_FAILED, _("The columns will not be remembered: %s"),
				err.text);
}

static void toggle(struct device *device UNUSED, const char *name)
{
	struct buffer word = { 0 };

	words_quote(&word, name);
	console_command(NULL, "columns --toggle -- %s", word.data);
	buffer_free(&word);
}

static const struct list *present_names(const struct fleet *fleet)
{
	return fleet->chosen.count ? &fleet->chosen : &fleet->defaults;
}

static bool has_name(const struct list *names, const char *name)
{
	LIST_EACH (names, const char, each)
		if (!strcmp(each, name))
			return true;
	return false;
}

static void offer(struct menu *menu, const struct list *devices, const char *name, bool shown)
{
	const char *label = "";

	for (size_t at = 0; at < MIN(devices->count, FLEET_COLUMNS) && !*label; at++) {
		const struct point_def *def = fleet_listed_point(devices->items[at], name);

		label = def && def->label ? _(def->label) : "";
	}
	char *text = xformat("[%c] %-22s %s", shown ? 'x' : ' ', name, label);

	menu_add_call(menu, text, toggle, name);
	free(text);
}

static void open_chooser(const struct fleet *fleet)
{
	const struct list *devices = &fleet->state->list->all;
	struct menu *menu = menu_new(_("Show or hide a column"), NULL);
	struct list names = { 0 };

	fleet_point_names(devices, &names);
	LIST_EACH (present_names(fleet), const char, name)
		offer(menu, devices, name, true);
	LIST_EACH (&names, const char, name)
		if (!has_name(present_names(fleet), name))
			offer(menu, devices, name, false);
	list_free(&names, NULL);
	menu_open(menu);
}

static bool pick(const struct call *call, const struct list *devices, struct fleet_table *picked,
		 struct error *err)
{
	for (int i = 0; i < call->argc; i++) {
		const char *word = call->argv[i];
		bool possible = !devices->count || strpbrk(word, "*?") ||
				has_name(present_names(fleet_shown()), word);

		/* A device that has said nothing yet may have any tag. */
		LIST_EACH (devices, struct device, device)
			possible |= !device->points.count && device_point(device, word);
		if (fleet_names_age(word) || !*word)
			continue;
		if ((!possible && !fleet_has_point(devices, word, err)) ||
		    !fleet_table_pick(picked, word, devices, err))
			return false;
	}
	return true;
}

static bool choose(const struct call *call, struct fleet *fleet, struct error *err)
{
	const struct list *before = present_names(fleet);
	bool toggles = options_bool(&call->flags, "toggle");
	struct fleet_table picked = { 0 };
	struct list names = { 0 };
	bool good = pick(call, &fleet->state->list->all, &picked, err);

	LIST_EACH (before, const char, name)
		if (toggles && !fleet_table_find(&picked, name))
			list_add(&names, xstrdup(name));
	LIST_EACH (&picked.columns, const struct fleet_column, column)
		if (!toggles || !has_name(before, column->name))
			list_add(&names, xstrdup(column->name));
	fleet_table_free(&picked);
	if (good && names.count > FLEET_COLUMNS)
		good = fail(err, ERR_USAGE, _("a fleet table has room for %d points"),
			    FLEET_COLUMNS);
	list_free(good ? &fleet->chosen : &names, free);
	if (good)
		fleet->chosen = names;
	return good;
}

static int run_columns(struct call *call)
{
	struct fleet *fleet = fleet_of(layout_current());
	struct error err;

	if (!fleet)
		return call_fail(call, STATUS_USAGE, _("This pane does not list devices."));
	fleet_open(fleet);
	if (!call->argc && !options_bool(&call->flags, "reset")) {
		open_chooser(fleet);
		return STATUS_OK;
	}
	if (!choose(call, fleet, &err))
		return call_error(call, &err);
	fleet_rebuild(fleet);
	console_redraw();
	return remember(call, fleet);
}

static void complete_columns(struct completion *completion)
{
	if (layout_current() && layout_current()->list)
		complete_fleet_points(completion, &layout_current()->list->all);
}

static const struct option_def flags[] = {
	{ .name = "toggle",
	  .help = N_("Show or hide these, and keep the others"),
	  .spec = { SPEC_BOOL } },
	{ .name = "reset", .help = N_("Go back to the first live values"), .spec = { SPEC_BOOL } },
	{ 0 },
};

static const struct command columns_command = {
	.name = "columns",
	.usage = "[POINT...]",
	.help = N_("Choose the points that the fleet table shows"),
	.example = "columns Ua PumpStatus config.*",
	.group = GROUP_CONSOLE,
	.traits = COMMAND_CONSOLE_ONLY,
	.most = ANY_NUMBER,
	.flags = flags,
	.complete = complete_columns,
	.run = run_columns,
};
REGISTER(commands, columns_command);

/* A site that was given a name later still finds what was chosen before. */
static bool start(struct app *app, struct error *err UNUSED)
{
	if (!app->console)
		return true;
	memory.path = file_state_path("columns.json");
	cJSON *sites = read_sites();
	const char *name = app->site->name;
	const cJSON *panes = name ? cJSON_GetObjectItemCaseSensitive(sites, name) : NULL;

	panes = panes ? panes : cJSON_GetObjectItemCaseSensitive(sites, first_url(app->site));
	memory.panes = cJSON_IsObject(panes) ? cJSON_Duplicate(panes, true) : cJSON_CreateObject();
	cJSON_Delete(sites);
	fleet_ask_start(app->site);
	return true;
}

static void stop(struct app *app)
{
	if (!memory.path)
		return;
	fleet_ask_stop(app->site);
	fleet_free_all();
	cJSON_Delete(memory.panes);
	memory.panes = NULL;
	xreplace(&memory.path, NULL);
}

static const struct service fleet_service = {
	.name = "fleet", .order = 45, .start = start, .stop = stop
};
REGISTER(services, fleet_service);
