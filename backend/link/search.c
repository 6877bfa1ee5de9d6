#include "backend/link/search.h"

#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/driver.h"

#define REPEAT_PERIOD (SECOND / 2)

enum {
	SEARCH_ROUNDS = 3,
	MOST_DEVICES = 2000,
};

/* Each discovery has a socket of its own, so that it reads only the answers to its question. */
struct probe {
	struct search *search;
	const struct discovery *discovery;
	struct udp udp;
};

static void list_discoveries(struct list *discoveries)
{
	REGISTRY_EACH (drivers, struct driver, driver)
		for (const struct discovery *each = (*driver)->discoveries; each && each->ask;
		     each++)
			list_add(discoveries, (void *)each);
}

void search_describe(struct buffer *out)
{
	struct list discoveries = { 0 };

	list_discoveries(&discoveries);
	LIST_EACH (&discoveries, const struct discovery, discovery)
		if (discovery->finds)
			buffer_join(out, ", ", _(discovery->finds));
	list_free(&discoveries, NULL);
}

static bool has(const cJSON *row, const char *key, const char *wanted)
{
	const char *text = json_string(row, key);

	return !wanted || (text && !strcmp(text, wanted));
}

/* A device ought to keep quiet when it is not meant, but that is not relied on. */
static bool is_wanted(const struct search *search, const cJSON *row)
{
	for (const cJSON *known = search->rows->child; known; known = known->next)
		if (has(known, "url", json_string(row, "url")) &&
		    has(known, "uid", json_string(row, "uid")))
			return false;
	return search->count < MOST_DEVICES && has(row, "uid", search->uid) &&
	       has(row, "device_type", search->type);
}

static void received(void *context, const char *from, const char *data, size_t length)
{
	const struct probe *probe = context;
	struct search *search = probe->search;
	cJSON *row = probe->discovery->read(from, data, length);

	search->unreadable += !row;
	if (row && search->device_port) {
		char *url = xformat("%s:%d", json_string(row, "url"), search->device_port);

		cJSON_ReplaceItemInObjectCaseSensitive(row, "url", cJSON_CreateString(url));
		free(url);
	}
	if (!row || !is_wanted(search, row)) {
		cJSON_Delete(row);
		return;
	}
	cJSON_AddItemToArray(search->rows, row);
	search->count++;
	search->changed(search->context);
}

/* The devices speak IPv4, so that address goes first where a name has both kinds. */
static const struct address *target(const struct lookup *lookup)
{
	for (size_t i = 0; i < lookup->count; i++)
		if (lookup->addresses[i].socket.ss_family == AF_INET)
			return &lookup->addresses[i];
	return &lookup->addresses[0];
}

static int send_to_host(struct probe *probe, int port, const struct buffer *question)
{
	struct address to = *target(&probe->search->lookup);

	if (to.socket.ss_family == AF_INET)
		((struct sockaddr_in *)&to.socket)->sin_port = htons(port);
	else
		((struct sockaddr_in6 *)&to.socket)->sin6_port = htons(port);
	return udp_send(&probe->udp, &to, question->data, question->length);
}

/* Returns 0, or an errno. */
static int ask(struct probe *probe)
{
	const struct search *search = probe->search;
	int port = search->port ? search->port : probe->discovery->port;
	struct buffer question = { 0 };

	probe->discovery->ask(&question, search);
	int error = search->host ? send_to_host(probe, port, &question)
				 : udp_broadcast(&probe->udp, port, question.data, question.length);

	buffer_free(&question);
	return error;
}

static void send_round(void *context)
{
	struct search *search = context;
	int error = 0;

	LIST_EACH (&search->probes, struct probe, probe)
		if (!error)
			error = ask(probe);
	if (error && !search->rounds)
		error_set(&search->error, ERR_LINK,
			  _("The search could not be sent: %s. Check this machine's address and "
			    "cable."),
			  strerror(error));
	else if (++search->rounds < SEARCH_ROUNDS)
		timer_start(&search->repeat, search->loop, REPEAT_PERIOD, send_round, search);
	search->changed(search->context);
}

static bool open_probe(struct search *search, const struct discovery *discovery)
{
	int family = search->host ? target(&search->lookup)->socket.ss_family : AF_INET;
	struct probe *probe = xcalloc(1, sizeof *probe);

	probe->search = search;
	probe->discovery = discovery;
	probe->udp = (struct udp){ .loop = search->loop, .received = received, .context = probe };
	list_add(&search->probes, probe);
	return udp_open(&probe->udp, family, &search->error);
}

static void begin(void *context)
{
	struct search *search = context;
	struct list discoveries = { 0 };
	bool ready = !search->host || search->lookup.count ||
		     fail(&search->error, ERR_LINK, "%s", search->lookup.problem);

	list_discoveries(&discoveries);
	LIST_EACH (&discoveries, const struct discovery, discovery)
		ready = ready && open_probe(search, discovery);
	list_free(&discoveries, NULL);
	if (ready)
		send_round(search);
	search->changed(search->context);
}

void search_start(struct search *search)
{
	search->rows = cJSON_CreateArray();
	if (search->host)
		lookup_start(&search->lookup, search->loop, search->host, search->port, begin,
			     search);
	else
		begin(search);
}

static void probe_free(void *item)
{
	struct probe *probe = item;

	udp_close(&probe->udp);
	free(probe);
}

void search_free(struct search *search)
{
	lookup_cancel(&search->lookup);
	timer_stop(&search->repeat);
	list_free(&search->probes, probe_free);
	cJSON_Delete(search->rows);
	search->rows = NULL;
}
