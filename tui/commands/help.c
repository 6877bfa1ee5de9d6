/* help and version. All of the text comes from the tables. */
#include <stdlib.h>
#include <string.h>

#include "backend/site/url.h"
#include "tui/commands/help.h"

enum {
	LEFT_WIDTH = 30,
	WIDTH = 79
};

/* Wraps at spaces, and in Chinese anywhere. */
static void add_wrapped(struct buffer *out, const char *text)
{
	while (*text) {
		size_t fits = 0;
		size_t at_space = 0;
		uint32_t code;

		for (int cells = 0; text[fits] && cells < WIDTH - LEFT_WIDTH - 2;) {
			size_t size = MAX(utf8_decode(text + fits, strlen(text + fits), &code), 1);

			cells += size > 2 ? 2 : 1;
			fits += size;
			at_space = text[fits] == ' ' || !text[fits] || size > 2 ? fits : at_space;
		}
		fits = at_space ? at_space : fits;
		buffer_printf(out, "%.*s\n", (int)fits, text);
		text += fits + strspn(text + fits, " ");
		buffer_printf(out, "%*s", *text ? LEFT_WIDTH + 2 : 0, "");
	}
}

/* Takes the left text out of its buffer. */
static void add_entry(struct buffer *out, struct buffer *left, const char *right)
{
	int gap = LEFT_WIDTH - text_width(buffer_text(left));

	buffer_printf(out, "  %s", buffer_text(left));
	if (*right)
		buffer_printf(out, "%s%*s", gap < 2 ? "\n" : "", gap < 2 ? LEFT_WIDTH + 2 : gap,
			      "");
	else
		buffer_add_byte(out, '\n');
	add_wrapped(out, right);
	buffer_free(left);
}

void help_flag(struct buffer *out, const struct option_def *flag)
{
	if (flag_short(flag))
		buffer_printf(out, "%s, ", flag_short(flag));
	buffer_printf(out, "--%s", flag->name);
	if (flag->spec.type != SPEC_BOOL)
		buffer_printf(out, " %s", flag->hint ? flag->hint : "VALUE");
}

void help_usage(struct buffer *out, const struct command *command)
{
	buffer_add_text(out, command->name);
	if (command->usage && *command->usage)
		buffer_printf(out, " %s", command->usage);
}

void help_point(struct buffer *out, const struct point_def *def)
{
	struct buffer range = { 0 };

	buffer_add_text(out, def->label ? _(def->label) : "");
	if (def->unit && *def->unit)
		buffer_printf(out, " (%s)", def->unit);
	spec_describe(&range, &def->spec);
	if (def->flags & POINT_WRITABLE)
		buffer_printf(out, "; %s%s%s", _("writable"), range.length ? " " : "",
			      buffer_text(&range));
	buffer_free(&range);
}

void help_option(struct buffer *out, const struct option_def *option)
{
	struct buffer range = { 0 };

	spec_describe(&range, &option->spec);
	buffer_add_text(out, option->help ? _(option->help) : "");
	if (range.length)
		buffer_printf(out, "; %s", range.data);
	if (option->fallback)
		buffer_printf(out, _("; default %s"), option->fallback);
	buffer_free(&range);
}

static void add_flags(struct buffer *out, const struct option_def *flags)
{
	struct buffer left = { 0 };

	for (; flags && flags->name; flags++) {
		help_flag(&left, flags);
		add_entry(out, &left, _(flags->help));
	}
}

void command_describe(struct buffer *out, const struct command *command)
{
	help_usage(out, command);
	buffer_printf(out, "\n  %s\n", _(command->help));
	if (command->flags)
		buffer_add_byte(out, '\n');
	add_flags(out, command->flags);
	if (command->example)
		buffer_printf(out, "\n%s\n  %s%s\n", _("Example:"),
			      command->traits & COMMAND_CONSOLE_ONLY ? ":" : "fieldcon ",
			      command->example);
}

static void add_options(struct buffer *out, const struct option_def *options)
{
	struct buffer left = { 0 };
	struct buffer right = { 0 };

	if (options && options->name)
		buffer_printf(out, "\n%s\n", _("Options, in a URL's query or in the site file:"));
	for (; options && options->name; options++) {
		buffer_add_text(&left, options->name);
		help_option(&right, options);
		add_entry(out, &left, buffer_text(&right));
		buffer_free(&right);
	}
}

static void describe_kind(struct buffer *out, const struct kind *kind)
{
	struct buffer left = { 0 };
	struct buffer right = { 0 };

	buffer_printf(out, "%s  %s\n\n%s\n", _(kind->label), kind->id_form ? kind->id_form : "",
		      _("Points:"));
	for (const struct point_def *def = kind->points; def && def->name; def++) {
		buffer_add_text(&left, def->name);
		help_point(&right, def);
		add_entry(out, &left, buffer_text(&right));
		buffer_free(&right);
	}
	buffer_printf(out, "\n%s\n", _("Actions, for `do DEVICE`:"));
	for (const struct action_def *action = kind->actions; action && action->name; action++) {
		if (action->flags & ACTION_HIDDEN)
			continue;
		action_usage(&left, action);
		add_entry(out, &left, _(action->help));
	}
	add_options(out, driver_of(kind)->options);
}

static void add_commands(struct buffer *out, bool console)
{
	struct list commands = { 0 };
	struct buffer left = { 0 };
	int group = -1;

	command_list(&commands);
	LIST_EACH (&commands, struct command, command) {
		if (command->traits & (console ? COMMAND_SHELL_ONLY : COMMAND_CONSOLE_ONLY))
			continue;
		if (group != (int)command->group)
			buffer_printf(out, "\n%s\n", _(command_group_name(command->group)));
		group = (int)command->group;
		help_usage(&left, command);
		add_entry(out, &left, _(command->help));
	}
	list_free(&commands, NULL);
}

static void add_urls(struct buffer *out)
{
	struct list schemes = { 0 };
	struct buffer left = { 0 };

	buffer_printf(out, "\n%s\n", _("URLs"));
	scheme_list(&schemes);
	LIST_EACH (&schemes, struct scheme, scheme) {
		buffer_add_text(&left, scheme->example);
		add_entry(out, &left, _(scheme->kind->label));
	}
	list_free(&schemes, NULL);
}

static void describe_all(struct buffer *out, bool console)
{
	if (!console)
		buffer_add_text(
			out,
			_("Usage: fieldcon [OPTION...] [URL...]          open the console\n"
			  "       fieldcon [OPTION...] COMMAND [ARG...]  run one command and exit\n"
			  "New here? `fieldcon demo` opens a simulated site.\n"));
	add_commands(out, console);
	add_urls(out);
	if (!console) {
		buffer_printf(out, "\n%s\n", _("Options"));
		add_flags(out, global_flags);
	}
	buffer_printf(out, "\n%s\n ",
		      _("More: help COMMAND, help options, or help KIND for one of:"));
	REGISTRY_EACH (drivers, struct driver, driver)
		for (const struct kind *const *kind = (*driver)->kinds; *kind; kind++)
			buffer_printf(out, " %s", (*kind)->name);
}

static void offer_topics(struct completion *completion)
{
	complete_offer(completion, "options");
	REGISTRY_EACH (commands, struct command, command)
		if (!((*command)->traits & COMMAND_HIDDEN))
			complete_offer(completion, "%s", (*command)->name);
	REGISTRY_EACH (drivers, struct driver, driver)
		for (const struct kind *const *kind = (*driver)->kinds; *kind; kind++)
			complete_offer(completion, "%s", (*kind)->name);
}

static int unknown_topic(struct call *call)
{
	struct completion topics = { .word = "" };
	struct nearest nearest = { .typed = call->argv[0] };
	struct error err;

	offer_topics(&topics);
	LIST_EACH (&topics.offers, char, topic)
		nearest_offer(&nearest, topic);
	list_free(&topics.offers, free);
	nearest_error(&nearest, &err, _("there is no help on \"%s\""), call->argv[0]);
	return call_error(call, &err);
}

static int run_help(struct call *call)
{
	const char *topic = call->argv[0];
	struct buffer text = { 0 };

	if (!topic)
		describe_all(&text, call->app->console);
	else if (command_find(topic))
		command_describe(&text, command_find(topic));
	else if (kind_find(topic))
		describe_kind(&text, kind_find(topic));
	else if (!strcmp(topic, "options"))
		add_options(&text, common_options);
	else
		return unknown_topic(call);
	call_say(call, "%s", buffer_text(&text) + (*buffer_text(&text) == '\n'));
	buffer_free(&text);
	return STATUS_OK;
}

static int run_version(struct call *call)
{
	call_say(call, "fieldcon %s", FIELDCON_VERSION);
	return STATUS_OK;
}

static const struct command help_command = {
	.name = "help",
	.usage = "[COMMAND|KIND|options]",
	.help = N_("Explain the commands, or a device's points and actions"),
	.example = "help relay",
	.group = GROUP_PRACTICE,
	.traits = COMMAND_ALONE,
	.most = 1,
	.complete = offer_topics,
	.run = run_help,
};
REGISTER(commands, help_command);

static const struct command version_command = {
	.name = "version",
	.help = N_("Show the version"),
	.traits = COMMAND_ALONE | COMMAND_HIDDEN,
	.run = run_version,
};
REGISTER(commands, version_command);
