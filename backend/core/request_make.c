/* Turns a user's words into requests, and checks them against the driver's tables. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/internal.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

#define DEFAULT_TIMEOUT (10 * SECOND)

struct request *request_new(struct device *device, enum request_type type,
			    void (*conversation)(struct request *))
{
	struct request *request = xcalloc(1, sizeof *request);

	device_prepare(device);
	*request = (struct request){ .site = device->site,
				     .device = device,
				     .type = type,
				     .conversation = conversation,
				     .timeout = DEFAULT_TIMEOUT,
				     .progress = -1,
				     .command = xstrdup(type == REQUEST_GET ? "get" : ""),
				     .detail = xstrdup(""),
				     .rows = cJSON_CreateArray() };
	return request;
}

struct request *request_new_query(struct device *device, void (*conversation)(struct request *))
{
	return request_new(device, REQUEST_POLL, conversation);
}

void request_set_client(struct request *request, struct client *client)
{
	struct client *earlier = request->client;

	request->client = client_hold(client);
	client_release(earlier);
}

static void argument_free(void *item)
{
	struct argument *argument = item;

	free(argument->name);
	free(argument->text);
	free(argument);
}

void request_free(void *item)
{
	struct request *request = item;

	if (!request)
		return;
	char *texts[] = { request->command, request->detail,  request->progress_text,
			  request->point,   request->before,  request->after,
			  request->warning, request->recovery };

	for (size_t i = 0; i < COUNT(texts); i++)
		free(texts[i]);
	list_free(&request->args, argument_free);
	list_free(&request->turns, NULL);
	list_free(&request->shown.points, free);
	free(request->shown.values);
	cJSON_Delete(request->rows);
	client_release(request->client);
	free(request);
}

static struct argument *add_argument(struct request *request, const char *name, const char *text)
{
	struct argument *argument = xcalloc(1, sizeof *argument);

	argument->name = xstrdup(name);
	xreplace(&argument->text, text);
	list_add(&request->args, argument);
	return argument;
}

struct request *request_copy(const struct request *request)
{
	struct request *copy = request_new(request->device, request->type, request->conversation);

	request_set_client(copy, request->client);
	copy->action = request->action;
	copy->risk = request->risk;
	copy->timeout = request->timeout;
	copy->data = request->data;
	xreplace(&copy->command, request->command);
	LIST_EACH (&request->args, struct argument, from) {
		struct argument *to = add_argument(copy, from->name, from->text);

		to->def = from->def;
		to->number = from->number;
		to->value = from->value;
		if (from->value.text == from->text)
			to->value.text = to->text;
	}
	return copy;
}

const struct argument *request_arg(const struct request *request, const char *name)
{
	LIST_EACH (&request->args, struct argument, argument)
		if (!strcmp(argument->name, name))
			return argument;
	return NULL;
}

bool argument_is_secret(const struct argument *argument)
{
	return secret_name(argument->name) ||
	       (argument->def && argument->def->spec.type == SPEC_SECRET);
}

const char *argument_shown(const struct argument *argument)
{
	return argument_is_secret(argument) && *argument->text ? SECRET_MASK : argument->text;
}

/* Adds a word to request->command, so that the whole can be typed again. */
static void add_word(struct request *request, const char *key, const char *text)
{
	struct buffer command = { 0 };
	struct buffer masked = { 0 };

	if (secret_mask(&masked, text, strlen(text)))
		text = masked.data;
	buffer_add_text(&command, request->command);
	buffer_add_text(&command, command.length ? " " : "");
	if (key) {
		text_quote(&command, key);
		buffer_add_byte(&command, '=');
	}
	if (key && !*text)
		buffer_add_text(&command, "''");
	else if (!strcmp(text, SECRET_MASK))
		buffer_add_text(&command, text);
	else
		text_quote(&command, text);
	free(request->command);
	request->command = buffer_take(&command);
	buffer_free(&masked);
}

static void unknown_point(struct device *device, const char *name, struct error *err)
{
	struct nearest nearest = { .typed = name };
	const char *digits = name + strcspn(name, "0123456789");
	char example[LIMIT_NAME];

	for (const struct point_def *def = device->defs; def && def->name; def++) {
		const char *sign = strchr(def->name, '#');

		if (sign)
			snprintf(example, sizeof example, "%.*s%ld%s", (int)(sign - def->name),
				 def->name, *digits ? strtol(digits, NULL, 10) : 1, sign + 1);
		nearest_offer(&nearest, sign ? example : def->name);
	}
	nearest_error(&nearest, err, _("%s has no point \"%s\""), device_label(device), name);
}

static struct argument *add_point(struct request *request, const char *name, const char *text,
				  struct error *err)
{
	const struct point_def *def = device_point(request->device, name);
	int number = 0;

	if (!def || !*name || strlen(name) > LIMIT_NAME || text_has_control(name)) {
		unknown_point(request->device, name, err);
		return NULL;
	}
	if (def->name && point_def_matches(def, name, &number) && (def->first || def->last) &&
	    (number < def->first || number > def->last)) {
		error_set(err, ERR_RANGE, _("there is no %s: the number must be %d..%d"), name,
			  def->first, def->last);
		return NULL;
	}
	struct argument *argument = add_argument(request, name, text);

	argument->def = def;
	argument->number = number;
	return argument;
}

struct request *request_new_get(struct device *device, int count, char *const *names,
				struct error *err)
{
	struct request *request = request_new(device, REQUEST_GET, device->kind->get);
	bool good = request->conversation ||
		    fail(err, ERR_USAGE, _("%s has no points; name a device behind it"),
			 device_label(device));

	for (int i = 0; good && i < count; i++) {
		good = add_point(request, names[i], NULL, err) != NULL;
		add_word(request, NULL, names[i]);
	}
	if (good)
		return request;
	request_free(request);
	return NULL;
}

static struct request *request_for(struct device *device, const char *name, struct list *made)
{
	const struct point_def *def = device_point(device, name);

	LIST_EACH (made, struct request, request) {
		const struct argument *first = request->args.items[0];

		if (def && def->group && first->def->group &&
		    !strcmp(def->group, first->def->group))
			return request;
	}
	struct request *request = request_new(device, REQUEST_SET, device->kind->set);

	request->risk = RISK_CONTROL;
	xreplace(&request->command, "set");
	list_add(made, request);
	return request;
}

/* Drivers may pass the text on, so whatever is not free text is respelled plainly. */
static bool read_argument(struct argument *argument, const struct spec *spec, const char *unit,
			  struct error *err)
{
	if (!spec_parse_in(spec, unit, argument->name, argument->text, &argument->value, err))
		return false;
	if (argument->value.text != argument->text) {
		free(argument->text);
		argument->text = value_plain(&argument->value);
	}
	return true;
}

/* What was copied from the screen or from a record must not take the place of a password. */
static bool is_masked(const struct argument *argument)
{
	struct buffer again = { 0 };
	const char *text = argument->text;
	bool masked = secret_mask(&again, text, strlen(text))
			      ? !strcmp(again.data, text)
			      : !strcmp(text, SECRET_MASK) && argument_is_secret(argument);

	buffer_free(&again);
	return masked;
}

static bool assign(struct request *request, const char *name, const char *text, struct error *err)
{
	if (request_arg(request, name))
		return fail(err, ERR_USAGE, _("%s is given twice"), name);
	struct argument *argument = add_point(request, name, text, err);

	if (!argument)
		return false;
	if (!(argument->def->flags & POINT_WRITABLE) &&
	    argument->def == request->device->kind->other_points &&
	    !point_find(request->device, name)) {
		unknown_point(request->device, name, err);
		return false;
	}
	if (!(argument->def->flags & POINT_WRITABLE) || !request->conversation)
		return fail(err, ERR_USAGE, _("%s can only be read"), name);
	if (argument->def->flags & POINT_DISRUPTIVE)
		request->risk = RISK_DISRUPTIVE;
	if (is_masked(argument))
		return fail(err, ERR_USAGE,
			    _("%s: *** stands for a hidden secret; give the value itself"), name);
	add_word(request, name, argument_shown(argument));
	const struct point *point = point_find(request->device, name);

	return read_argument(argument, &argument->def->spec,
			     point ? point_unit(point) : argument->def->unit, err);
}

/* The first =, unless a later one ends the name of a point that the device is known to have. */
static const char *assignment_sign(struct device *device, const char *word)
{
	const char *sign = strchr(word, '=');

	for (const char *at = sign; at && (at = strchr(at + 1, '=')) && at - word <= LIMIT_NAME;) {
		char *name = xstrndup(word, at - word);

		if (point_find(device, name))
			sign = at;
		free(name);
	}
	return sign;
}

static bool add_assignment(struct device *device, const char *word, struct list *made,
			   struct error *err)
{
	const char *sign = assignment_sign(device, word);

	if (!sign)
		return fail(err, ERR_USAGE, _("\"%s\" has no value; write POINT=VALUE"), word);
	char *name = xstrndup(word, sign - word);
	bool good = assign(request_for(device, name, made), name, sign + 1, err);

	free(name);
	return good;
}

bool request_new_sets(struct device *device, int count, char *const *words, struct list *requests,
		      struct error *err)
{
	struct list made = { 0 };
	bool good = true;

	for (int i = 0; good && i < count; i++)
		good = add_assignment(device, words[i], &made, err);
	LIST_EACH (&made, struct request, request)
		good = good && (!device->kind->check_set || device->kind->check_set(request, err));
	if (good)
		LIST_EACH (&made, struct request, request)
			list_add(requests, request);
	list_free(&made, good ? NULL : request_free);
	return good;
}

static bool usage(const struct action_def *action, const char *problem, const char *word,
		  struct error *err)
{
	struct buffer text = { 0 };

	action_usage(&text, action);
	error_set(err, ERR_USAGE, _("%s: %s; write: %s"), problem, word, buffer_text(&text));
	buffer_free(&text);
	return false;
}

static bool add_value(struct request *request, const struct arg_def *def, const char *text,
		      struct error *err)
{
	struct argument *argument = add_argument(request, def->name, text);
	const struct argument *topic = request_arg(request, "topic");
	bool secret_payload = topic && topic != argument && secret_topic(topic->text);

	add_word(request, def->keyed ? def->name : NULL,
		 secret_payload ? SECRET_MASK : argument_shown(argument));
	return read_argument(argument, &def->spec, NULL, err);
}

/* The keyed argument that the word gives, or NULL. */
static const struct arg_def *keyed_by(const struct action_def *action, const char *word)
{
	size_t length = strcspn(word, "=");

	for (int i = 0; i < ACTION_ARGS && action->args[i].name && word[length]; i++) {
		const struct arg_def *def = &action->args[i];

		if (def->keyed && strlen(def->name) == length && !strncmp(def->name, word, length))
			return def;
	}
	return NULL;
}

static bool add_keyed(struct request *request, const char *word, struct error *err)
{
	const struct action_def *action = request->action;
	const struct arg_def *def = keyed_by(action, word);

	if (def && request_arg(request, def->name))
		return fail(err, ERR_USAGE, _("%s is given twice"), def->name);
	if (def)
		return add_value(request, def, word + strlen(def->name) + 1, err);
	for (int i = 0; i < ACTION_ARGS; i++)
		if (action->args[i].spec.type == SPEC_SECRET)
			return fail(
				err, ERR_USAGE,
				_("%s takes no password here: it asks for one, or reads standard input"),
				action->name);
	return usage(action, _("unexpected argument"), word, err);
}

static bool add_values(struct request *request, int count, char *const *words, struct error *err)
{
	const struct action_def *action = request->action;
	int used = 0;

	for (int i = 0; i < ACTION_ARGS && action->args[i].name; i++) {
		const struct arg_def *def = &action->args[i];
		int last = def->repeats ? count : MIN(count, used + 1);

		if (def->spec.type == SPEC_SECRET)
			add_argument(request, def->name, NULL);
		else if (!def->keyed)
			while (used < last && !(def->optional && keyed_by(action, words[used])))
				if (!add_value(request, def, words[used++], err))
					return false;
	}
	while (used < count)
		if (!add_keyed(request, words[used++], err))
			return false;
	for (int i = 0; i < ACTION_ARGS && action->args[i].name; i++)
		if (!action->args[i].optional && !request_arg(request, action->args[i].name))
			return usage(action, _("missing argument"), action->args[i].name, err);
	return true;
}

static void unknown_action(const struct device *device, const char *name, struct error *err)
{
	struct nearest nearest = { .typed = name };
	struct buffer names = { 0 };

	for (const struct action_def *each = device->kind->actions; each && each->name; each++) {
		if (each->flags & ACTION_HIDDEN)
			continue;
		nearest_offer(&nearest, each->name);
		buffer_join(&names, ", ", each->name);
	}
	nearest_error(&nearest, err, _("%s has no action \"%s\" (it has %s)"), device_label(device),
		      name, buffer_text(&names));
	buffer_free(&names);
}

struct request *request_new_action(struct device *device, const char *name, int count,
				   char *const *words, struct error *err)
{
	const struct action_def *action = kind_action(device->kind, name);

	if (!action) {
		unknown_action(device, name, err);
		return NULL;
	}
	struct request *request = request_new(device, REQUEST_ACTION, action->run);

	request->action = action;
	request->risk = action->risk;
	request->timeout = action->timeout ? action->timeout : request->timeout;
	add_word(request, NULL, name);
	if (add_values(request, count, words, err) &&
	    (!action->check || action->check(request, err)))
		return request;
	request_free(request);
	return NULL;
}
