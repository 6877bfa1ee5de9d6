/* Completion, for the prompt and for bash. Each command's row says what its arguments are. */
#include <stdlib.h>
#include <string.h>

#include "backend/link/serial.h"
#include "backend/site/select.h"
#include "backend/site/site_file.h"
#include "backend/site/url.h"
#include "tui/commands/target.h"

void complete_offer(struct completion *completion, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	char *offer = xvformat(format, args);
	va_end(args);
	if (text_starts(offer, completion->word) && !text_has_control(offer))
		list_add(&completion->offers, offer);
	else
		free(offer);
}

void complete_devices(struct completion *completion)
{
	LIST_EACH (&completion->site->devices, struct device, device) {
		complete_offer(completion, "%s", device_label(device));
		if (device->name && *completion->word && link_is_broker(device->link))
			complete_offer(completion, "%s", device->id);
	}
	if (*completion->word)
		complete_urls(completion);
}

void complete_urls(struct completion *completion)
{
	struct list schemes = { 0 };
	struct list ports = { 0 };

	scheme_list(&schemes);
	LIST_EACH (&schemes, struct scheme, scheme) {
		if (!strstr(completion->word, "://"))
			complete_offer(completion, "%s://", scheme->name);
		else if (!strcmp(scheme->transport, "serial"))
			serial_ports(&ports);
		LIST_EACH (&ports, char, port)
			complete_offer(completion, "%s://%s", scheme->name, port);
		list_free(&ports, free);
	}
	list_free(&schemes, NULL);
}

void complete_files(struct completion *completion)
{
	completion->files = true;
}

static void offer_flags(struct completion *completion, const struct option_def *table)
{
	for (; table && table->name; table++)
		complete_offer(completion, "--%s", table->name);
}

static void offer_commands(struct completion *completion, bool console)
{
	unsigned unfit = COMMAND_HIDDEN | (console ? COMMAND_SHELL_ONLY : COMMAND_CONSOLE_ONLY);

	REGISTRY_EACH (commands, struct command, command)
		if (!((*command)->traits & unfit))
			complete_offer(completion, "%s", (*command)->name);
}

/* Takes the flags out of the whole words. Returns the flag whose value is being typed, if any. */
static const struct option_def *sort_words(const struct list *words, const struct command **command,
					   struct list *plain)
{
	char **items = (char **)words->items;
	int count = (int)words->count - 1;

	for (int at = 0; at < count; at++) {
		const char *value = "";
		const struct option_def *def =
			flag_read(*command ? (*command)->flags : NULL, count, items, &at, &value);

		def = def ? def : flag_read(global_flags, count, items, &at, &value);
		if (def && !value)
			return def;
		if (!def && !plain->count)
			*command = command_find(items[at]);
		if (!def)
			list_add(plain, items[at]);
	}
	return NULL;
}

static void offer(struct completion *completion, const struct app *app, const struct list *words)
{
	const struct command *command = NULL;
	struct list plain = { 0 };
	const struct option_def *flag = sort_words(words, &command, &plain);

	completion->argc = MAX((int)plain.count - 1, 0);
	completion->argv = plain.count ? (char **)plain.items + 1 : NULL;
	if (flag && !strcmp(flag->name, "connect")) {
		complete_urls(completion);
	} else if (flag) {
		target_offer_values(completion, "", &flag->spec);
		completion->files |= flag->hint && strstr(flag->hint, "FILE");
	} else if (*completion->word == '-') {
		offer_flags(completion, command ? command->flags : NULL);
		offer_flags(completion, app->console ? NULL : global_flags);
	} else if (!plain.count) {
		offer_commands(completion, app->console);
	} else if (command && command->complete && completion->argc < command->most) {
		command->complete(completion);
	}
	list_free(&plain, NULL);
}

static int by_text(const void *a, const void *b)
{
	return text_compare(*(char *const *)a, *(char *const *)b);
}

size_t complete_line(struct app *app, struct device *selected, const char *line,
		     struct list *offers, bool *files)
{
	struct list words = { 0 };
	size_t start = words_split_partial(line, &words);
	struct completion completion = { .site = app->site,
					 .selected = selected,
					 .word = words.items[words.count - 1] };
	const char *last = NULL;

	offer(&completion, app, &words);
	list_sort(&completion.offers, by_text);
	LIST_EACH (&completion.offers, char, text) {
		if (text_starts(text, completion.word) && (!last || strcmp(last, text)))
			list_add(offers, xstrdup(text));
		last = text;
	}
	*files = completion.files;
	list_free(&completion.offers, free);
	list_free(&words, free);
	return start;
}

/* For bash: the names in the line's own site file are offered too. */
static void load_named_site(struct call *call)
{
	struct list words = { 0 };
	const char *value;

	words_split_partial(call->argv[0], &words);
	for (int at = 0; at + 1 < (int)words.count; at++) {
		const struct option_def *def = flag_read(global_flags, (int)words.count - 1,
							 (char **)words.items, &at, &value);

		if (def && value && !strcmp(def->name, "site"))
			site_load(call->site, value, NULL);
		if (def && value && !strcmp(def->name, "connect"))
			site_connect(call->site, value, NULL);
	}
	list_free(&words, free);
}

static int run(struct call *call)
{
	struct list offers = { 0 };
	bool files;

	load_named_site(call);
	complete_line(call->app, NULL, call->argv[0], &offers, &files);
	call_say(call, "%s", files ? "files" : "words");
	LIST_EACH (&offers, char, text)
		call_say(call, "%s", text);
	list_free(&offers, free);
	return STATUS_OK;
}

static const struct command complete_command = {
	.name = "complete",
	.usage = "LINE",
	.help = N_("Print the completions of a command line, for bash"),
	.traits = COMMAND_HIDDEN | COMMAND_SHELL_ONLY | COMMAND_ALONE,
	.least = 1,
	.most = 1,
	.run = run,
};
REGISTER(commands, complete_command);
