#include "tui/console/keymap.h"

#include <stdlib.h>
#include <string.h>

#include "tui/console/pane.h"

static struct list live;

void binding_free(void *item)
{
	struct binding *binding = item;

	free(binding->scope);
	free(binding->command);
	free(binding);
}

static struct binding *find(const struct list *bindings, const char *scope, int key)
{
	LIST_EACH (bindings, struct binding, binding)
		if (binding->key == key && !strcmp(binding->scope, scope))
			return binding;
	return NULL;
}

static bool check_scope(const char *scope, struct error *err)
{
	struct nearest nearest = { .typed = scope };

	nearest_offer(&nearest, "global");
	REGISTRY_EACH (panes, struct pane, pane) {
		if (!strcmp((*pane)->name, scope))
			return true;
		nearest_offer(&nearest, (*pane)->name);
	}
	if (!strcmp(scope, "global"))
		return true;
	nearest_error(&nearest, err, _("unknown pane \"%s\""), scope);
	return false;
}

static bool check_command(const char *name, struct error *err)
{
	struct nearest nearest = { .typed = name };

	if (command_find(name))
		return true;
	REGISTRY_EACH (commands, struct command, command)
		nearest_offer(&nearest, (*command)->name);
	nearest_error(&nearest, err, _("unknown command \"%s\""), name);
	return false;
}

static void add(struct list *bindings, const struct config_line *line, int key)
{
	struct buffer command = { 0 };

	for (int i = 3; i < line->count; i++)
		buffer_join(&command, " ", line->words[i]);
	struct binding binding = { xstrdup(line->words[1]), key, buffer_take(&command) };

	list_add(bindings, xmemdup(&binding, sizeof binding));
}

static bool apply(void *context, const struct config_line *line, struct error *err)
{
	bool binds = !strcmp(line->words[0], "bind");
	int key;

	if (binds ? line->count < 4 : line->count != 3)
		return fail(err, ERR_FILE, _("write it as: %s"),
			    binds ? "bind SCOPE KEY COMMAND..." : "unbind SCOPE KEY");
	if (!key_parse(line->words[2], &key, err))
		return false;
	if (key == CONTROL('c') || key == CONTROL('z'))
		return fail(err, ERR_FILE,
			    _("%s cannot be bound: it cancels or suspends everywhere"),
			    line->words[2]);
	/* The built-in keymaps also serve a build that leaves a driver and its pane out. */
	if (!check_scope(line->words[1], err) || (binds && !check_command(line->words[3], err)))
		return line->builtin;
	struct binding *old = find(context, line->words[1], key);

	if (old) {
		list_remove(context, old);
		binding_free(old);
	}
	if (binds)
		add(context, line, key);
	return true;
}

const struct config_format keymap_format = {
	.folder = "keymaps",
	.verbs = (const char *const[]){ "bind", "unbind", NULL },
	.apply = apply,
};

bool keymap_load(const char *name, struct error *err)
{
	struct list bindings = { 0 };

	if (!config_load(&keymap_format, name, &bindings, err)) {
		list_free(&bindings, binding_free);
		return false;
	}
	keymap_free();
	live = bindings;
	return true;
}

void keymap_free(void)
{
	list_free(&live, binding_free);
}

const struct list *keymap_bindings(void)
{
	return &live;
}

const struct binding *keymap_find(const char *pane, int key)
{
	const struct binding *own = pane ? find(&live, pane, key) : NULL;

	return own ? own : find(&live, "global", key);
}

const struct binding *keymap_reverse(const char *pane, const char *command)
{
	LIST_EACH (&live, struct binding, binding)
		if (!strcmp(binding->command, command) &&
		    keymap_find(pane, binding->key) == binding)
			return binding;
	return NULL;
}
