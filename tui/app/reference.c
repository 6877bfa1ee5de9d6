/* reference: writes docs/reference.md and the man page from the tables. */
#include <stdlib.h>
#include <string.h>

#include "backend/site/url.h"
#include "tui/commands/help.h"
#include "tui/console/keymap.h"

struct page {
	struct buffer out, left, right;
	const struct style *style;
};

struct style {
	const char *name;
	const char *opening;
	const char *heading[2]; /* before and after the title */
	const char *entry[3];	/* before, between and after the two sides */
	const char *escapes[3][2];
	const char *closing;
};

#define SYNOPSIS_TAIL \
	"opens the console. With a command it runs that one command and exits. The same commands\n" \
	"work at the console's : prompt, where a missing device means the selected one.\n"

static const struct style styles[] = {
	{ .name = "markdown",
	  .opening = "# Reference\n\n<!-- Generated from the tables by `make reference`. -->\n\n"
		     "`fieldcon [OPTION...] [URL...]`\n" SYNOPSIS_TAIL,
	  .heading = { "\n## ", "\n\n| Name | Meaning |\n|---|---|\n" },
	  .entry = { "| `", "` | ", " |\n" },
	  .escapes = { { "|", "\\|" } },
	  .closing = "" },
	{ .name = "man",
	  .opening = ".TH FIELDCON 1 \"\" \"fieldcon " FIELDCON_VERSION "\"\n.SH NAME\n"
		     "fieldcon \\- console for commissioning and debugging field devices\n"
		     ".SH SYNOPSIS\n.B fieldcon\n[OPTION...] [URL...]\n.br\n"
		     ".B fieldcon\n[OPTION...] COMMAND [ARG...]\n"
		     ".SH DESCRIPTION\n.B fieldcon\n" SYNOPSIS_TAIL,
	  .heading = { ".SH ", "\n" },
	  .entry = { ".TP\n\\fB", "\\fR\n\\&", "\n" },
	  .escapes = { { "\\", "\\e" }, { "-", "\\-" }, { "`", "" } },
	  .closing = ".SH FILES\n.TP\n~/.config/fieldcon/\nsites, keymaps and themes\n"
		     ".TP\n~/.local/state/fieldcon/\nthe journal and the prompt's history\n"
		     ".TP\n/usr/share/doc/fieldcon/\nthe manual\n" },
};

static void add_escaped(struct page *page, struct buffer *text)
{
	for (const char *at = buffer_text(text); *at; at++) {
		const char *escape = NULL;

		for (size_t i = 0; i < COUNT(page->style->escapes); i++)
			if (page->style->escapes[i][0] && *page->style->escapes[i][0] == *at)
				escape = page->style->escapes[i][1];
		buffer_add(&page->out, escape ? escape : at, escape ? strlen(escape) : 1);
	}
	buffer_free(text);
}

static void heading(struct page *page, const char *title, const char *subject)
{
	buffer_printf(&page->out, "%s%s%s%s", page->style->heading[0], title, subject,
		      page->style->heading[1]);
}

/* Writes the two sides that the caller has filled, with `more` added to the right one. */
static void entry(struct page *page, const char *more)
{
	buffer_add_text(&page->right, more);
	buffer_add_text(&page->out, page->style->entry[0]);
	add_escaped(page, &page->left);
	buffer_add_text(&page->out, page->style->entry[1]);
	add_escaped(page, &page->right);
	buffer_add_text(&page->out, page->style->entry[2]);
}

static void add_flags(struct page *page, const char *command, const struct option_def *flags)
{
	for (; flags && flags->name; flags++) {
		buffer_printf(&page->left, "%s%s", command, *command ? " " : "");
		help_flag(&page->left, flags);
		entry(page, flags->help);
	}
}

static void add_commands(struct page *page)
{
	struct list commands = { 0 };
	int group = -1;

	command_list(&commands);
	LIST_EACH (&commands, struct command, command) {
		if (group != (int)command->group)
			heading(page, "Commands: ", command_group_name(command->group));
		group = (int)command->group;
		buffer_add_text(&page->left, command->traits & COMMAND_CONSOLE_ONLY ? ":" : "");
		help_usage(&page->left, command);
		entry(page, command->help);
		add_flags(page, command->name, command->flags);
	}
	list_free(&commands, NULL);
}

static void add_options(struct page *page, const char *owner, const struct option_def *options)
{
	if (options && options->name)
		heading(page, "Options: ", owner);
	for (; options && options->name; options++) {
		buffer_add_text(&page->left, options->name);
		help_option(&page->right, options);
		entry(page, "");
	}
}

static void add_kind(struct page *page, const struct kind *kind)
{
	static const char *const risks[] = { [RISK_QUERY] = "",
					     [RISK_STOP] = " (asks nothing)",
					     [RISK_CONTROL] = " (confirmed)",
					     [RISK_DISRUPTIVE] = " (typed confirmation)" };

	heading(page, "Points and actions: ", kind->id_form ? kind->id_form : kind->name);
	for (const struct point_def *def = kind->points; def && def->name; def++) {
		buffer_add_text(&page->left, def->name);
		help_point(&page->right, def);
		entry(page, def->flags & POINT_DISRUPTIVE ? risks[RISK_DISRUPTIVE] : "");
	}
	for (const struct action_def *action = kind->actions; action && action->name; action++) {
		if (action->flags & ACTION_HIDDEN)
			continue;
		buffer_add_text(&page->left, "do DEVICE ");
		action_usage(&page->left, action);
		buffer_add_text(&page->right, action->help);
		entry(page, risks[action->risk]);
	}
}

static void add_devices(struct page *page)
{
	struct list schemes = { 0 };

	heading(page, "URLs", "");
	scheme_list(&schemes);
	LIST_EACH (&schemes, struct scheme, scheme) {
		buffer_add_text(&page->left, scheme->example);
		entry(page, scheme->kind->label);
	}
	list_free(&schemes, NULL);
	add_options(page, "every link and device", common_options);
	REGISTRY_EACH (drivers, struct driver, driver) {
		for (const struct kind *const *kind = (*driver)->kinds; *kind; kind++)
			add_kind(page, *kind);
		add_options(page, (*driver)->name, (*driver)->options);
	}
}

static void add_keys(struct page *page)
{
	heading(page, "Keys", "");
	LIST_EACH (keymap_bindings(), struct binding, binding) {
		const struct command *command = command_find(binding->command);

		buffer_add_text(&page->left, key_name(binding->key).text);
		if (strcmp(binding->scope, "global"))
			buffer_printf(&page->right, "In %s: ", binding->scope);
		buffer_printf(&page->right, "`:%s`%s", binding->command, command ? " " : "");
		entry(page, command ? command->help : "");
	}
}

static void add_statuses(struct page *page)
{
	heading(page, "Exit status", "");
	for (int status = STATUS_OK; status <= STATUS_BLOCKED; status++) {
		buffer_printf(&page->left, "%d", status);
		for (enum outcome outcome = OUTCOME_ANSWERED; outcome <= OUTCOME_BLOCKED; outcome++)
			if (outcome_status(outcome) == status)
				buffer_join(&page->right, ", ", outcome_name(outcome));
		entry(page, status == STATUS_FAILED  ? "; a failed check; a diff with differences"
			    : status == STATUS_USAGE ? " usage, file or value"
						     : "");
	}
}

static int run(struct call *call)
{
	struct page page = { .style = &styles[!strcmp(call->argv[0], styles[1].name)] };
	struct error err;

	if (!keymap_load("default", &err))
		return call_error(call, &err);
	buffer_add_text(&page.out, page.style->opening);
	heading(&page, "Flags", "");
	add_flags(&page, "", global_flags);
	add_commands(&page);
	add_devices(&page);
	add_keys(&page);
	add_statuses(&page);
	call_say(call, "%s%s", page.out.data, page.style->closing);
	buffer_free(&page.out);
	keymap_free();
	return STATUS_OK;
}

static const struct command reference_command = {
	.name = "reference",
	.usage = "markdown|man",
	.help = N_("Print the reference"),
	.traits = COMMAND_HIDDEN | COMMAND_SHELL_ONLY | COMMAND_ALONE,
	.least = 1,
	.most = 1,
	.run = run,
};
REGISTER(commands, reference_command);
