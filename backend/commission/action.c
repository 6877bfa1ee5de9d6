#include "backend/commission/action.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "backend/site/select.h"
#include "backend/util/text.h"

static bool fits(const char *wanted, const char *text)
{
	while (wanted && *wanted) {
		size_t length = strcspn(wanted, "|");

		if (length == strlen(text) && !strncmp(wanted, text, length))
			return true;
		wanted += length + (wanted[length] == '|');
	}
	return !wanted;
}

static bool is_undoable(const struct request *request)
{
	return !request->action || !request_is_write(request) ||
	       request->action->flags & ACTION_UNDOABLE;
}

bool row_is_undoable(const struct list_row *row)
{
	struct list requests = { 0 };
	bool undone = row_requests(row, &requests, NULL) && is_undoable(requests.items[0]);

	list_free(&requests, request_free);
	return undone;
}

bool is_output(const struct kind *kind, const struct point_def *def)
{
	for (const struct undoing *row = kind->undoings; row && row->point; row++)
		if (!strcmp(row->point, def->name))
			return true;
	return def->flags & POINT_OUTPUT;
}

static void lower(char *text)
{
	for (; *text; text++)
		*text = (char)tolower((uint8_t)*text);
}

static bool add_set(struct device *device, const char *point, const char *value,
		    struct list *requests, struct error *err)
{
	char *word = xformat("%s=%s", point, value);
	bool good = request_new_sets(device, 1, &word, requests, err);

	free(word);
	return good;
}

static bool add_action(struct device *device, char **words, int count, struct list *requests,
		       struct error *err)
{
	struct request *request = request_new_action(device, words[0], count - 1, words + 1, err);

	if (request)
		list_add(requests, request);
	return request;
}

static bool add_words(const struct list_row *row, char **words, int count, struct list *requests,
		      struct error *err)
{
	struct device *device = row->device;
	const struct point_def *def = device_point(device, row->point);

	if (count > 1 && (!strcasecmp(words[0], "do") || !strcasecmp(words[0], "set"))) {
		int skip = count > 2 && device_matches(device, words[1]) ? 2 : 1;

		words += skip;
		count -= skip;
	}
	if (strchr(words[0], '='))
		return request_new_sets(device, count, words, requests, err);
	char *typed = xstrdup(words[0]);

	lower(words[0]);
	bool is_value = count == 1 && def && def->flags & POINT_WRITABLE &&
			!kind_action(device->kind, words[0]);
	bool good = is_value ? add_set(device, row->point, typed, requests, err)
			     : add_action(device, words, count, requests, err);

	free(typed);
	return good;
}

static bool is_free_text(const struct list_row *row, const char *name)
{
	const struct point_def *def = device_point(row->device, name);

	return def && def->spec.type == SPEC_TEXT &&
	       (def->flags & (POINT_WRITABLE | POINT_ADDRESS)) == POINT_WRITABLE;
}

/* A Chinese keyboard's signs mean the plain ones, except in a value that is text. */
static char *plain_word(const struct list_row *row, const char *word, bool alone)
{
	const char *sign = word;

	while (*sign && *sign != '=' && !text_starts(sign, "＝"))
		sign++;
	char *head = xstrndup(word, sign - word);
	char *name = text_narrow(head);
	char *plain;

	if (*sign && is_free_text(row, name))
		plain = xformat("%s=%s", name, sign + (*sign == '=' ? 1 : strlen("＝")));
	else if (!*sign && alone && is_free_text(row, row->point) &&
		 !kind_action(row->device->kind, name))
		plain = xstrdup(word);
	else
		plain = text_narrow(word);
	free(head);
	free(name);
	return plain;
}

bool row_requests(const struct list_row *row, struct list *requests, struct error *err)
{
	static const char *const wide_spaces[] = { "\u3000", "\u00A0" };
	char *text = text_trim(xstrdup(row->action));
	struct list words = { 0 };
	char *rest;

	for (size_t i = 0; i < COUNT(wide_spaces); i++)
		for (char *at = text; (at = strstr(at, wide_spaces[i]));)
			memset(at, ' ', strlen(wide_spaces[i]));
	bool alone = !strpbrk(text, " \t\n");

	for (char *word = strtok_r(text, " \t\n", &rest); word;
	     word = strtok_r(NULL, " \t\n", &rest))
		list_add(&words, plain_word(row, word, alone));
	bool good = words.count
			    ? add_words(row, (char **)words.items, (int)words.count, requests, err)
			    : fail(err, ERR_USAGE, _("the row has no action"));

	list_free(&words, free);
	free(text);
	return good;
}

bool point_list_check_actions(struct point_list *list, struct error *err)
{
	LIST_EACH (&list->rows, struct list_row, row) {
		struct list requests = { 0 };
		struct error cause;
		bool wrong = *row->action && row->device && !cell_is_broken(row->action) &&
			     !row_requests(row, &requests, &cause);

		if (wrong && strstr(row->shown_action, SECRET_MASK))
			error_set(&cause, ERR_FILE, _("the point cannot have this value"));
		if (wrong)
			point_list_blame(list, row, "action", row->shown_action, &cause);
		list_free(&requests, request_free);
	}
	return point_list_is_sound(list, err);
}

bool requests_add_undoing(struct device *device, const char *name, const char *found,
			  struct list *requests, struct error *err)
{
	const struct point_def *def = device_point(device, name);
	const struct point *point = point_good(device, name);
	const char *now = point && point->value.type == VALUE_TEXT ? point->value.text : "";

	if (def && def->flags & POINT_WRITABLE)
		return add_set(device, name, found, requests, err);
	for (const struct undoing *row = device->kind->undoings; row && row->point; row++) {
		char *words[] = { (char *)row->action, (char *)row->argument };

		if (!strcmp(row->point, name) && fits(row->found, found) && fits(row->now, now))
			return add_action(device, words, row->argument ? 2 : 1, requests, err);
	}
	return fail(err, ERR_USAGE, _("no command sets %s to %s; put it back by hand"), name,
		    found);
}
