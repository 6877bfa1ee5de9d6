#include "backend/drivers/wlink/search.h"

#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

#include "backend/drivers/wlink/codec.h"

#define REPEAT_PERIOD (SECOND / 2)

enum {
	SEARCH_ROUNDS = 3,
	MOST_DEVICES = 2000,
	MOST_FIELDS = 32,
};

static void add_text(cJSON *row, const char *key, const cJSON *item)
{
	struct buffer text = { 0 };

	wlink_format(&text, item);
	cJSON_AddStringToObject(row, key, buffer_text(&text));
	buffer_free(&text);
}

static bool is_among(const char *key, const char *const *keys)
{
	for (; *keys; keys++)
		if (!strcmp(key, *keys))
			return true;
	return false;
}

static void add_further(cJSON *row, const cJSON *item)
{
	static const char *const known[] = { "report", "seq", "uid", "type", "name", NULL };
	static const char *const taken[] = { "time", "device", "address", "url", NULL };

	if (is_among(item->string, known))
		return;
	char *key = xformat(is_among(item->string, taken) ? "device_%s" : "%s", item->string);

	if (json_get(row, key))
		; /* the first of two equal keys stands */
	else if (secret_name(key))
		cJSON_AddStringToObject(row, key, "***");
	else if (cJSON_IsNumber(item) || cJSON_IsBool(item))
		cJSON_AddItemToObject(row, key, cJSON_Duplicate(item, false));
	else
		add_text(row, key, item);
	free(key);
}

cJSON *search_row(const char *from, const void *data, size_t length)
{
	cJSON *report = wlink_parse(data, length, NULL);
	cJSON *row = json_get(report, "report") ? cJSON_CreateObject() : NULL;
	int fields = 0;

	if (row) {
		cJSON_AddStringToObject(row, N_("address"), from);
		add_text(row, "uid", json_get(report, "uid"));
		add_text(row, N_("device_type"), json_get(report, "type"));
		add_text(row, N_("name"), json_get(report, "name"));
		json_printf(row, "url", strchr(from, ':') ? "wlink://[%s]" : "wlink://%s", from);
		for (const cJSON *item = report->child; item && fields++ < MOST_FIELDS;
		     item = item->next)
			add_further(row, item);
	}
	cJSON_Delete(report);
	return row;
}

static bool has(const cJSON *row, const char *key, const char *wanted)
{
	return !wanted || !strcmp(json_string(row, key), wanted);
}

/* A device ought to keep quiet when it is not meant, but that is not relied on. */
static bool is_wanted(const struct search *search, const cJSON *row)
{
	for (const cJSON *known = search->rows->child; known; known = known->next)
		if (has(known, "address", json_string(row, "address")) &&
		    has(known, "uid", json_string(row, "uid")))
			return false;
	return search->count < MOST_DEVICES && has(row, "uid", search->uid) &&
	       has(row, "device_type", search->type);
}

static void received(void *context, const char *from, const char *data, size_t length)
{
	struct search *search = context;
	cJSON *row = search_row(from, data, length);

	search->unreadable += !row;
	if (!row || !is_wanted(search, row)) {
		cJSON_Delete(row);
		return;
	}
	if (search->device_port) {
		char *url = xformat("%s:%d", json_string(row, "url"), search->device_port);

		cJSON_ReplaceItemInObjectCaseSensitive(row, "url", cJSON_CreateString(url));
		free(url);
	}
	cJSON_AddItemToArray(search->rows, row);
	search->count++;
	search->changed(search->context);
}

static char *search_text(const struct search *search)
{
	cJSON *message = cJSON_CreateObject();

	cJSON_AddNumberToObject(message, "search", 1);
	if (search->uid)
		cJSON_AddStringToObject(message, "uid", search->uid);
	if (search->type)
		cJSON_AddStringToObject(message, "type", search->type);
	cJSON_AddNumberToObject(message, "seq", search->rounds + 1);
	char *text = cJSON_PrintUnformatted(message);

	cJSON_Delete(message);
	return text;
}

/* The devices speak IPv4, so that address goes first where a name has both kinds. */
static const struct address *target(const struct lookup *lookup)
{
	for (size_t i = 0; i < lookup->count; i++)
		if (lookup->addresses[i].socket.ss_family == AF_INET)
			return &lookup->addresses[i];
	return &lookup->addresses[0];
}

static void send_round(void *context)
{
	struct search *search = context;
	char *text = search_text(search);
	int error = search->host
			    ? udp_send(&search->udp, target(&search->lookup), text, strlen(text))
			    : udp_broadcast(&search->udp, search->port, text, strlen(text));

	free(text);
	if (error && !search->rounds)
		error_set(&search->error, ERR_LINK,
			  _("The search could not be sent: %s. Check this machine's address and "
			    "cable."),
			  strerror(error));
	else if (++search->rounds < SEARCH_ROUNDS)
		timer_start(&search->repeat, search->loop, REPEAT_PERIOD, send_round, search);
	search->changed(search->context);
}

static void begin(void *context)
{
	struct search *search = context;
	int family = search->host ? target(&search->lookup)->socket.ss_family : AF_INET;

	if (search->host && !search->lookup.count)
		error_set(&search->error, ERR_LINK, "%s", search->lookup.problem);
	else if (udp_open(&search->udp, family, &search->error))
		send_round(search);
	search->changed(search->context);
}

void search_start(struct search *search)
{
	search->rows = cJSON_CreateArray();
	search->udp = (struct udp){ .loop = search->loop, .received = received, .context = search };
	if (search->host)
		lookup_start(&search->lookup, search->loop, search->host, search->port, begin,
			     search);
	else
		begin(search);
}

void search_free(struct search *search)
{
	lookup_cancel(&search->lookup);
	timer_stop(&search->repeat);
	udp_close(&search->udp);
	cJSON_Delete(search->rows);
	search->rows = NULL;
}
