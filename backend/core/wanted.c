#include "backend/core/wanted.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/glossary.h"
#include "backend/util/text.h"

static void find_translations(struct wanted *wanted)
{
	bool english = text_is_ascii(wanted->text);
	size_t count = 0;

	for (const struct glossary_entry *entry = glossary;
	     entry->english && count < WANTED_TRANSLATIONS; entry++) {
		const char *ours = english ? entry->english : entry->chinese;

		if ((*ours | 0x20) == (*wanted->text | 0x20) && !strcasecmp(ours, wanted->text))
			wanted->translations[count++] = english ? entry->chinese : entry->english;
	}
}

void wanted_read(struct wanted *wanted, const char *text)
{
	*wanted = (struct wanted){ .text = text_narrow(text) };
	wanted->is_switch = text_to_bool(wanted->text, &wanted->on);
	wanted->is_number = quantity_parse(wanted->text, &wanted->quantity, NULL);
	if (!wanted->is_number || *wanted->quantity.unit)
		find_translations(wanted);
}

void wanted_free(struct wanted *wanted)
{
	free(wanted->text);
	wanted->text = NULL;
}

static bool is_spelled(const struct wanted *wanted, const char *text)
{
	for (size_t i = 0; i < WANTED_TRANSLATIONS && wanted->translations[i]; i++)
		if (!strcasecmp(wanted->translations[i], text))
			return true;
	return !strcasecmp(wanted->text, text);
}

const struct word *wanted_word(const struct wanted *wanted, const struct word *words)
{
	const struct word *found = word_by_text(words, wanted->text);

	for (const struct word *word = words; !found && word && word->word; word++)
		if (word->label && is_spelled(wanted, word->label))
			found = word;
	for (const struct word *word = words; !found && word && word->word; word++)
		if (is_spelled(wanted, word->word))
			found = word;
	/* Among words, 0 and 1 are raw numbers. */
	if (!found && wanted->is_switch && !wanted->is_number)
		found = word_by_text(words, wanted->on ? "on" : "off");
	return found;
}

static bool names_text(const struct wanted *wanted, const char *sent)
{
	char *text = text_narrow(sent);
	bool on;
	bool same = is_spelled(wanted, text) ||
		    (wanted->is_switch && text_to_bool(text, &on) && on == wanted->on);

	free(text);
	return same;
}

bool wanted_names(const struct wanted *wanted, const struct value *value, const struct word *words)
{
	if (value->type == VALUE_NONE)
		return false;
	if (value->type != VALUE_TEXT)
		return wanted->is_switch && value->number == wanted->on;
	const struct word *sent = word_by_text(words, value->text);

	return sent ? sent == wanted_word(wanted, words) : names_text(wanted, value->text);
}

bool value_measure(const struct value *value, const char *unit, struct quantity *measure)
{
	struct quantity sent = { .number = value->type == VALUE_TEXT ? value->raw : value->number };

	if (value->type == VALUE_NONE || (value->type == VALUE_TEXT && !value->has_raw &&
					  !quantity_parse(value->text, &sent, NULL)))
		return false;
	*measure = (struct quantity){ 0 };
	text_copy(measure->unit, sizeof measure->unit,
		  *unit || !*sent.unit || quantity_is_multiplied(&sent) ? unit : sent.unit);
	return quantity_against(&sent, unit, &measure->number, NULL) && isfinite(measure->number);
}
