/* The help page, made from the live keymap and the command table. */
#include <stdlib.h>
#include <string.h>

#include "tui/console/command_row.h"
#include "tui/console/keymap.h"
#include "tui/console/private.h"

static bool applies(const struct binding *binding)
{
	return keymap_find(console_pane()->name, binding->key) == binding;
}

/* Command lines that share a line of the help, with words that need no argument beside them. */
static const struct {
	const char *lines[2];
	const char *text;
} families[] = {
	{ { "move up", "move down" }, N_("Select the row above or below") },
	{ { "move left", "move right" }, N_("Go left or right, as into a device's detail") },
	{ { "move page-up", "move page-down" }, N_("Go a page up or down") },
	{ { "move first", "move last" }, N_("Go to the first or the last row") },
	{ { "tab next", "tab previous" }, N_("Show the next or the previous tab, or tile") },
	{ { "pane previous", "pane next" }, N_("Show the previous or the next pane") },
	{ { "replay toggle", "replay step" }, N_("Pause a replay; step through it") },
	{ { "replay slower", "replay faster" }, N_("Slow a replay down, or speed it up") },
	{ { "replay seek -60", "replay seek +60" }, N_("Go a minute back or on in a replay") },
};

static const char *family_of(const char *line)
{
	for (size_t i = 0; i < COUNT(families); i++)
		if (!strcmp(families[i].lines[0], line) || !strcmp(families[i].lines[1], line))
			return families[i].text;
	return NULL;
}

static bool same_meaning(const struct binding *first, const struct binding *second)
{
	const char *family = family_of(first->command);

	return !strcmp(first->scope, second->scope) &&
	       (family ? family == family_of(second->command)
		       : !strcmp(first->command, second->command));
}

/* The list of panes gives these. */
static bool shows_pane(const struct binding *binding)
{
	return text_starts(binding->command, "pane ") &&
	       layout_find(binding->command + strlen("pane "));
}

/* What `do WORD` does to the devices of this pane, or NULL. */
static const char *action_help(const char *word)
{
	LIST_EACH (&layout_current()->kinds, const struct kind, kind)
		if (kind_action(kind, word))
			return kind_action(kind, word)->help;
	return NULL;
}

static void add_meaning(struct buffer *page, const char *line)
{
	char *name = xstrndup(line, strcspn(line, " "));
	const struct command *command = command_find(name);
	const char *rest = line + strlen(name) + (line[strlen(name)] == ' ');
	const char *own = strcmp(name, "do") != 0 ? family_of(line) : action_help(rest);

	if (own)
		buffer_printf(page, "%s\n", _(own));
	else if (*rest && !strcmp(name, "prompt"))
		add_meaning(page, rest);
	else
		buffer_printf(page, "%s%s%s\n", command ? _(command->help) : name,
			      *rest ? ": " : "", rest);
	free(name);
}

/* One line for each meaning, with all of its keys. */
static void add_keys(struct buffer *page, const char *scope, const char *heading)
{
	struct list done = { 0 };

	LIST_EACH (keymap_bindings(), struct binding, binding) {
		struct buffer keys = { 0 };

		if (strcmp(binding->scope, scope) != 0 || !applies(binding) ||
		    shows_pane(binding) || list_has(&done, binding))
			continue;
		if (!done.count)
			buffer_printf(page, "# %s\n", heading);
		LIST_EACH (keymap_bindings(), struct binding, other)
			if (same_meaning(binding, other) && applies(other)) {
				buffer_join(&keys, " ", key_name(other->key).text);
				list_add(&done, other);
			}
		buffer_printf(page, "%s\t", buffer_text(&keys));
		add_meaning(page, binding->command);
		buffer_free(&keys);
	}
	if (done.count && strcmp(scope, "global") != 0)
		buffer_add_byte(page, '\n');
	list_free(&done, NULL);
}

static void add_panes(struct buffer *page)
{
	buffer_printf(page, "\n# %s\n", _("Panes"));
	LIST_EACH (layout_panes(), struct pane_state, state) {
		char *line = xformat("pane %s", state->pane->name);
		struct stamp key = console_key_for(line);

		if (*key.text)
			buffer_printf(page, "%s\t%s\n", key.text, _(state->pane->title));
		free(line);
	}
}

static void add_commands(struct buffer *page)
{
	struct list commands = { 0 };
	int group = -1;

	command_list(&commands);
	LIST_EACH (&commands, const struct command, command) {
		if (command->traits & COMMAND_SHELL_ONLY || command->group == GROUP_KEYS)
			continue;
		if ((int)command->group != group)
			buffer_printf(page, "\n# %s\n", _(command_group_name(command->group)));
		group = (int)command->group;
		buffer_printf(page, ":%s %s\t%s\n", command->name,
			      command->usage ? command->usage : "", _(command->help));
	}
	list_free(&commands, NULL);
}

static int run_keys(struct call *call UNUSED)
{
	char *heading = xformat(_("Keys in %s"), _(console_pane()->title));
	struct buffer page = { 0 };

	add_keys(&page, console_pane()->name, heading);
	add_keys(&page, "global", _("Keys everywhere"));
	buffer_printf(&page, "ctrl-c\t%s\nctrl-z\t%s\n",
		      _("Cancel what is open or running; with nothing, quit"),
		      _("End any pulse or jog, and suspend the console"));
	add_panes(&page);
	add_commands(&page);
	viewer_page(_("Help"), buffer_text(&page));
	buffer_free(&page);
	free(heading);
	return STATUS_OK;
}

CONSOLE_COMMAND(run_keys, .name = "keys", .usage = "", .help = N_("Show the keys and commands"),
		.group = GROUP_CONSOLE);
