/* Commands that move about the screen and change its look. */
#include <stdlib.h>
#include <string.h>

#include "tui/console/command_row.h"
#include "tui/console/fleet.h"
#include "tui/console/keymap.h"
#include "tui/console/paint.h"
#include "tui/console/past.h"
#include "tui/console/private.h"
#include "tui/console/theme.h"
#include "tui/widgets/overlay.h"
#include "tui/widgets/table_private.h"

static const struct word motions[] = {
	{ MOVE_UP, "up", NULL },
	{ MOVE_DOWN, "down", NULL },
	{ MOVE_LEFT, "left", NULL },
	{ MOVE_RIGHT, "right", NULL },
	{ MOVE_PAGE_UP, "page-up", NULL },
	{ MOVE_PAGE_DOWN, "page-down", NULL },
	{ MOVE_FIRST, "first", NULL },
	{ MOVE_LAST, "last", NULL },
	{ 0 },
};

char *call_joined(const struct call *call)
{
	struct buffer text = { 0 };

	for (int i = 0; i < call->argc; i++)
		buffer_join(&text, " ", call->argv[i]);
	return buffer_take(&text);
}

static int run_move(struct call *call)
{
	const struct spec spec = { .type = SPEC_WORD, .words = motions };
	const struct pane *pane = console_pane();
	struct value value;
	struct error err;

	if (!spec_parse(&spec, "move", call->argv[0], &value, &err))
		return call_error(call, &err);
	enum motion motion = (enum motion)value.raw;

	if (overlay_table())
		table_move(overlay_table(), motion);
	else if (!pane->move || !pane->move(motion))
		places_move(motion);
	return STATUS_OK;
}

static void complete_move(struct completion *completion)
{
	for (const struct word *word = motions; word->word; word++)
		complete_offer(completion, "%s", word->word);
}

CONSOLE_COMMAND(run_move, .name = "move", .usage = "DIRECTION", .help = N_("Move the selection"),
		.example = "move page-down", .group = GROUP_KEYS, .least = 1, .most = 1,
		.complete = complete_move);

static int step_of(const char *word)
{
	return !strcmp(word, "next") - !strcmp(word, "previous");
}

static int run_pane(struct call *call)
{
	const char *word = call->argv[0];
	struct nearest nearest = { .typed = word };
	struct error err;

	if (step_of(word)) {
		layout_step_pane(step_of(word));
		return STATUS_OK;
	}
	LIST_EACH (layout_panes(), struct pane_state, state) {
		if (!strcmp(state->pane->name, word) ||
		    (*word && *word == state->pane->digit && !word[1])) {
			console_show(state->pane->name);
			return STATUS_OK;
		}
		nearest_offer(&nearest, state->pane->name);
	}
	nearest_error(&nearest, &err, _("unknown pane \"%s\""), word);
	return call_error(call, &err);
}

static void complete_pane(struct completion *completion)
{
	REGISTRY_EACH (panes, struct pane, pane)
		complete_offer(completion, "%s", (*pane)->name);
}

CONSOLE_COMMAND(run_pane, .name = "pane", .usage = "NAME|next|previous", .help = N_("Show a pane"),
		.example = "pane pumps", .group = GROUP_KEYS, .least = 1, .most = 1,
		.complete = complete_pane);

static int run_tab(struct call *call)
{
	const char *word = call->argv[0];

	if (step_of(word)) {
		if (!layout_step_tab(step_of(word)))
			places_cycle(step_of(word));
		return STATUS_OK;
	}
	for (const struct tab *tab = console_pane()->tabs; tab && tab->title; tab++)
		if (!strcasecmp(tab->title, word) || !strcmp(_(tab->title), word)) {
			console_show_tab(tab->title);
			return STATUS_OK;
		}
	return call_fail(call, STATUS_USAGE, _("this pane has no tab \"%s\""), word);
}

static void complete_tab(struct completion *completion)
{
	if (console_pane())
		for (const struct tab *tab = console_pane()->tabs; tab && tab->title; tab++)
			complete_offer(completion, "%s", _(tab->title));
}

CONSOLE_COMMAND(run_tab, .name = "tab", .usage = "TITLE|next|previous",
		.help = N_("Show another tab of the pane"), .group = GROUP_KEYS, .least = 1,
		.most = 1, .complete = complete_tab);

static int run_back(struct call *call UNUSED)
{
	struct pane_state *state = layout_current();
	struct table *table = places_table();

	if (table && *table_filter(table))
		table_set_filter(table, "");
	else if (fleet_shown() && table && table->marks.count)
		table_clear_marks(table);
	else if (moment_site())
		past_return();
	else if (calls_cancel_newest(true))
		return STATUS_OK;
	else if (fleet_shown())
		fleet_close(fleet_shown());
	else if (state->list && state->focus.zone == ZONE_DETAIL)
		places_enter_zone(&state->focus, ZONE_LIST);
	else
		console_back();
	return STATUS_OK;
}

CONSOLE_COMMAND(run_back, .name = "back", .usage = "",
		.help = N_("Clear the filter, cancel a query, or go back"), .group = GROUP_KEYS);

static int run_prompt(struct call *call)
{
	char *words = call_joined(call);
	char *text = xformat("%s%s", words, *words ? " " : "");

	console_prompt(text);
	free(text);
	free(words);
	return STATUS_OK;
}

CONSOLE_COMMAND(run_prompt, .name = "prompt", .usage = "[TEXT...]", .help = N_("Type a command"),
		.group = GROUP_KEYS, .most = ANY_NUMBER);

static int run_redraw(struct call *call UNUSED)
{
	redraw_resize();
	return STATUS_OK;
}

CONSOLE_COMMAND(run_redraw, .name = "redraw", .usage = "",
		.help = N_("Paint the whole screen again"), .group = GROUP_KEYS);

static int run_messages(struct call *call UNUSED)
{
	viewer_rows(_("Messages"), status_history());
	return STATUS_OK;
}

CONSOLE_COMMAND(run_messages, .name = "messages", .usage = "",
		.help = N_("List what the status line has shown"), .group = GROUP_CONSOLE);

static void offer_configs(struct completion *completion, const char *folder)
{
	struct list names = { 0 };

	config_names(folder, &names);
	LIST_EACH (&names, char, name)
		complete_offer(completion, "%s", name);
	list_free(&names, free);
	completion->files = strchr(completion->word, '/');
}

static int run_theme(struct call *call)
{
	struct error err;

	if (!theme_load(call->argv[0], &err))
		return call_error(call, &err);
	paint_forget();
	call_say(call, _("The theme is now %s."), call->argv[0]);
	return STATUS_OK;
}

static void complete_theme(struct completion *completion)
{
	offer_configs(completion, theme_format.folder);
}

static const struct command theme_command = {
	.name = "theme",
	.usage = "NAME|FILE",
	.help = N_("Change the colours"),
	.example = "theme high-contrast",
	.group = GROUP_CONSOLE,
	.least = 1,
	.most = 1,
	.complete = complete_theme,
	.traits = COMMAND_CONSOLE_ONLY,
	.run = run_theme,
};
REGISTER(commands, theme_command);

static int run_keymap(struct call *call)
{
	struct error err;

	if (!keymap_load(call->argv[0], &err))
		return call_error(call, &err);
	call_say(call, _("The keymap is now %s."), call->argv[0]);
	return STATUS_OK;
}

static void complete_keymap(struct completion *completion)
{
	offer_configs(completion, keymap_format.folder);
}

static const struct command keymap_command = {
	.name = "keymap",
	.usage = "NAME|FILE",
	.help = N_("Change the keys"),
	.example = "keymap vi",
	.group = GROUP_CONSOLE,
	.least = 1,
	.most = 1,
	.complete = complete_keymap,
	.traits = COMMAND_CONSOLE_ONLY,
	.run = run_keymap,
};
REGISTER(commands, keymap_command);

static int run_quit(struct call *call UNUSED)
{
	console_quit();
	return STATUS_OK;
}

CONSOLE_COMMAND(run_quit, .name = "quit", .usage = "",
		.help = N_("End any pulse or jog, and close the console"), .group = GROUP_CONSOLE);

/* What a hand that knows vi types. */
static const struct command q_command = {
	.name = "q",
	.usage = "",
	.help = N_("End any pulse or jog, and close the console"),
	.group = GROUP_CONSOLE,
	.traits = COMMAND_CONSOLE_ONLY | COMMAND_INSTANT | COMMAND_HIDDEN,
	.run = run_quit,
};
REGISTER(commands, q_command);
