#include "backend/link/search.h"

#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>

#include "backend/core/driver.h"
#include "backend/util/address.h"

#define REPEAT_PERIOD (SECOND / 2)

enum {
	SEARCH_ROUNDS = 3,
	MOST_DEVICES = 2000,
	MOST_PROOFS = 200, /* each takes a socket */
};

/* Each discovery has a socket of its own, so that it reads only the answers to its question. */
struct probe {
	struct search *search;
	const struct discovery *discovery;
	struct udp udp;
	struct buffer question; /* the last one */
};

/* A device that has yet to give its proof, or has had its chance. */
struct find {
	struct search *search;
	cJSON *row;
	struct proving proving;
};

/* A port that the user names is that of the usual devices, unless it is this discovery's own. */
static bool is_meant(const struct search *search, const struct driver *driver,
		     const struct discovery *discovery)
{
	if (search->driver)
		return search->driver == driver;
	return !discovery->unlisted || search->all ||
	       (!search->for_script && !search->type &&
		(!search->port || search->port == discovery->port));
}

static void list_discoveries(const struct search *search, struct list *discoveries)
{
	REGISTRY_EACH (drivers, struct driver, driver)
		for (const struct discovery *each = (*driver)->discoveries; each && each->ask;
		     each++)
			if (is_meant(search, *driver, each))
				list_add(discoveries, (void *)each);
}

void search_describe(struct buffer *out)
{
	struct list discoveries = { 0 };

	list_discoveries(&(struct search){ .all = true }, &discoveries);
	LIST_EACH (&discoveries, const struct discovery, discovery)
		if (discovery->finds)
			buffer_join(out, ", ", _(discovery->finds));
	list_free(&discoveries, NULL);
}

void search_name_drivers(const struct search *search, struct buffer *out)
{
	REGISTRY_EACH (drivers, struct driver, driver) {
		const struct discovery *each = (*driver)->discoveries;

		while (each && each->ask && !is_meant(search, *driver, each))
			each++;
		if (each && each->ask)
			buffer_join(out, "/", (*driver)->name);
	}
}

static bool has(const cJSON *row, const char *key, const char *wanted)
{
	const char *text = json_string(row, key);

	return !wanted || (text && !strcmp(text, wanted));
}

static bool is_same(const cJSON *a, const cJSON *b)
{
	return has(a, "url", json_string(b, "url")) && has(a, "uid", json_string(b, "uid"));
}

/* A device ought to keep quiet when it is not meant, but that is not relied on. */
static bool is_wanted(const struct search *search, const cJSON *row)
{
	for (const cJSON *known = search->rows->child; known; known = known->next)
		if (is_same(known, row))
			return false;
	return search->count < MOST_DEVICES && has(row, "uid", search->uid) &&
	       has(row, "device_type", search->type);
}

static bool is_on_another_subnet(const cJSON *row)
{
	const char *mask_text = json_string(row, "mask");
	uint32_t address, mask = 0;

	if (mask_text)
		address_decimal(mask_text, &mask);
	return address_decimal(json_string(row, "address"), &address) &&
	       !udp_is_neighbour(address, mask);
}

static void add_row(struct search *search, const cJSON *row, bool unconfirmed)
{
	if (!is_wanted(search, row))
		return;
	cJSON *copy = cJSON_CreateObject();

	/* The warning goes before the further fields, where a narrow screen still shows it. */
	for (const cJSON *item = row->child; item; item = item->next) {
		cJSON_AddItemToObject(copy, item->string, cJSON_Duplicate(item, true));
		if (!strcmp(item->string, "url") && is_on_another_subnet(row))
			cJSON_AddStringToObject(
				copy, N_("warning"),
				unconfirmed
					? _("on another subnet than this machine, so its type is unconfirmed")
					: _("on another subnet than this machine"));
	}
	cJSON_AddItemToArray(search->rows, copy);
	search->count++;
}

/* One that cannot be reached for a known reason is worth showing, since that can be mended. */
static void proven(void *context, enum proof_result result)
{
	const struct find *find = context;
	struct search *search = find->search;

	if (result == PROOF_GIVEN || (result == PROOF_UNREACHED && is_on_another_subnet(find->row)))
		add_row(search, find->row, result != PROOF_GIVEN);
	search->unproven--;
	search->changed(search->context);
}

static void prove(struct search *search, const struct proof *proof, const cJSON *row)
{
	LIST_EACH (&search->finds, const struct find, known)
		if (is_same(known->row, row))
			return;
	if (search->unproven >= MOST_PROOFS || search->finds.count >= MOST_DEVICES ||
	    !is_wanted(search, row))
		return;
	struct find *find = xcalloc(1, sizeof *find);

	find->search = search;
	find->row = cJSON_Duplicate(row, true);
	find->proving = (struct proving){
		.loop = search->loop, .proof = proof, .done = proven, .context = find
	};
	list_add(&search->finds, find);
	search->unproven++;
	proving_start(&find->proving, json_string(row, "address"),
		      search->device_port ? search->device_port : proof->port);
}

static void received(void *context, const char *from, const char *data, size_t length)
{
	const struct probe *probe = context;
	struct search *search = probe->search;
	cJSON *row = probe->discovery->read(from, data, length);

	/* A socket on the devices' own port hears its own question. */
	if (!row) {
		search->unreadable += length != probe->question.length ||
				      memcmp(data, buffer_text(&probe->question), length);
		return;
	}
	if (search->device_port) {
		char *url = xformat("%s:%d", json_string(row, "url"), search->device_port);

		cJSON_ReplaceItemInObjectCaseSensitive(row, "url", cJSON_CreateString(url));
		free(url);
	}
	if (probe->discovery->proof)
		prove(search, probe->discovery->proof, row);
	else
		add_row(search, row, false);
	cJSON_Delete(row);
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
	struct buffer *question = &probe->question;

	buffer_clear(question);
	probe->discovery->ask(question, search);
	return search->host ? send_to_host(probe, port, question)
			    : udp_broadcast(&probe->udp, port, question->data, question->length);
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
	if (!udp_open(&probe->udp, family, &search->error))
		return false;
	int error = discovery->answers_to_port && family == AF_INET
			    ? udp_bind(&probe->udp, discovery->port)
			    : 0;

	if (error)
		error_set(
			&search->deaf, ERR_LINK,
			_("Some devices answer only to UDP port %d, which cannot be opened: %s. Close the program that holds it."),
			discovery->port, strerror(error));
	return true;
}

static void begin(void *context)
{
	struct search *search = context;
	struct list discoveries = { 0 };
	bool ready = !search->host || search->lookup.count ||
		     fail(&search->error, ERR_LINK, "%s", search->lookup.problem);

	list_discoveries(search, &discoveries);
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
	search->all = search->type && !strcmp(search->type, "all");
	REGISTRY_EACH (drivers, struct driver, driver)
		if (search->type && (*driver)->discoveries &&
		    !strcmp(search->type, (*driver)->name))
			search->driver = *driver;
	if (search->all || search->driver)
		search->type = NULL;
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
	buffer_free(&probe->question);
	free(probe);
}

static void find_free(void *item)
{
	struct find *find = item;

	proving_stop(&find->proving);
	cJSON_Delete(find->row);
	free(find);
}

void search_free(struct search *search)
{
	lookup_cancel(&search->lookup);
	timer_stop(&search->repeat);
	list_free(&search->probes, probe_free);
	list_free(&search->finds, find_free);
	cJSON_Delete(search->rows);
	search->rows = NULL;
}
