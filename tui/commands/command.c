/* Looks commands up, and splits a line into words. */
#include "tui/commands/command.h"

#include <stdlib.h>
#include <string.h>

const struct command *command_find(const char *name)
{
	REGISTRY_EACH (commands, struct command, command)
		if (!strcmp((*command)->name, name))
			return *command;
	return NULL;
}

static int by_group_and_name(const void *left, const void *right)
{
	const struct command *a = *(const struct command *const *)left;
	const struct command *b = *(const struct command *const *)right;

	return a->group != b->group ? (int)a->group - (int)b->group : strcmp(a->name, b->name);
}

void command_list(struct list *list)
{
	REGISTRY_EACH (commands, struct command, command)
		if (!((*command)->traits & COMMAND_HIDDEN))
			list_add(list, (void *)*command);
	list_sort(list, by_group_and_name);
}

const char *command_group_name(enum command_group group)
{
	static const char *const names[] = {
		[GROUP_DEVICES] = N_("Devices and values"),
		[GROUP_CONTROL] = N_("Control"),
		[GROUP_DEBUG] = N_("Debugging"),
		[GROUP_COMMISSION] = N_("Commissioning"),
		[GROUP_PRACTICE] = N_("Practice"),
		[GROUP_CONSOLE] = N_("Console"),
		[GROUP_KEYS] = N_("Moving around"),
	};

	return names[group];
}

/* A Chinese input method types the ideographic space. */
static size_t gap_length(const char *at)
{
	return text_starts(at, "\u3000") ? strlen("\u3000") : *at == ' ' || *at == '\t';
}

/* Reads one word, and returns what follows. *quote is left set if the line ends inside one. */
static const char *read_word(const char *at, struct buffer *word, char *quote)
{
	for (; *at && (*quote || !gap_length(at)); at++) {
		if (*at == '\\' && at[1] && (!*quote || (*quote == '"' && strchr("\"\\", at[1]))))
			buffer_add_byte(word, *++at);
		else if (*quote && *at == *quote)
			*quote = '\0';
		else if (!*quote && (*at == '"' || *at == '\''))
			*quote = *at;
		else
			buffer_add_byte(word, *at);
	}
	return at;
}

static size_t split(const char *line, struct list *words, char *quote)
{
	const char *at = line;

	for (;;) {
		struct buffer word = { 0 };

		while (gap_length(at))
			at += gap_length(at);
		size_t start = at - line;

		if (!*at)
			return start;
		at = read_word(at, &word, quote);
		list_add(words, buffer_take(&word));
		if (!*at)
			return start;
	}
}

bool words_split(const char *line, struct list *words, struct error *err)
{
	char quote = '\0';

	split(line, words, &quote);
	return !quote || fail(err, ERR_USAGE, _("the quote %c is never closed"), quote);
}

size_t words_split_partial(const char *line, struct list *words)
{
	char quote = '\0';
	size_t start = split(line, words, &quote);

	if (!line[start])
		list_add(words, xstrdup(""));
	return start;
}

void words_quote(struct buffer *out, const char *word)
{
	text_quote(out, word);
}
