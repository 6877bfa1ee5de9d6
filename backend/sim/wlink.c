/* A wlink card on any of its three interfaces, with a UPS or a thermometer behind it. */
#include <math.h>
#include <openssl/evp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend/sim/server.h"
#include "backend/sim/ups.h"
#include "backend/util/text.h"

struct card {
	bool is_ups;
	char *name, *password;
	const char *auth;
	int discovery; /* the UDP socket */
	unsigned challenges;
	struct sim_ups ups;
	double limit; /* these two are the thermometer's */
	bool switched_on;
};

static const char *type_of(const struct card *card)
{
	return card->is_ups ? "ups@ayi9.com" : "thermometer@ayi9.com";
}

static const cJSON *member(const cJSON *object, const char *key)
{
	return cJSON_GetObjectItemCaseSensitive(object, key);
}

static cJSON *identity(const struct sim *sim)
{
	const struct card *card = sim->state;
	cJSON *object = cJSON_CreateObject();

	cJSON_AddStringToObject(object, "uid", sim_text(sim, "id"));
	cJSON_AddStringToObject(object, "type", type_of(card));
	cJSON_AddStringToObject(object, "name", card->name);
	return object;
}

static bool search_fits(const cJSON *search, const char *key, const char *ours)
{
	const char *wanted = cJSON_GetStringValue(member(search, key));

	return !wanted || !strcmp(wanted, ours);
}

static void answer_search(void *context, UNUSED short revents)
{
	const struct sim *sim = context;
	const struct card *card = sim->state;
	struct sockaddr_in from;
	socklen_t size = sizeof from;
	char data[1500];
	ssize_t length =
		recvfrom(card->discovery, data, sizeof data, 0, (struct sockaddr *)&from, &size);
	cJSON *search = length > 0 ? json_parse(data, length, NULL) : NULL;

	if (member(search, "search") && search_fits(search, "uid", sim_text(sim, "id")) &&
	    search_fits(search, "type", type_of(card)) && !sim_faulty(sim, "offline") &&
	    !sim_faulty(sim, "silent")) {
		cJSON *report = identity(sim);

		cJSON_AddNumberToObject(report, "report", 1);
		cJSON_AddStringToObject(report, "brand", "STK");
		cJSON_AddItemToObject(report, "seq", cJSON_Duplicate(member(search, "seq"), true));
		if (cJSON_PrintPreallocated(report, data, sizeof data, false))
			sendto(card->discovery, data, strlen(data), 0, (struct sockaddr *)&from,
			       size);
		cJSON_Delete(report);
	}
	cJSON_Delete(search);
}

static void answer(struct sim_peer *peer, const char *text)
{
	sim_peer_print(peer, "{\"answer\":\"%s\"}", text);
}

static void challenge(struct sim_peer *peer, const char *text)
{
	struct card *card = peer->sim->state;

	snprintf(peer->challenge, sizeof peer->challenge, "qj%08x",
		 ++card->challenges * 2654435761U);
	sim_peer_print(peer, "{\"answer\":\"%s\",\"challenge\":\"%s\"}", text, peer->challenge);
}

/* Replaces the bytes with their digest. */
static void digest(struct buffer *data, const EVP_MD *method, bool as_hex)
{
	unsigned char sum[EVP_MAX_MD_SIZE];
	unsigned length = 0;

	EVP_Digest(buffer_text(data), data->length, sum, &length, method, NULL);
	buffer_clear(data);
	for (unsigned i = 0; i < length; i++)
		if (as_hex)
			buffer_printf(data, "%02x", sum[i]);
		else
			buffer_add_byte(data, sum[i]);
}

static bool proof_fits(const struct sim_peer *peer, const char *proof)
{
	const struct card *card = peer->sim->state;
	const EVP_MD *method = text_starts(card->auth, "sha1") ? EVP_sha1() : EVP_sha256();
	struct buffer expected = { 0 };

	buffer_add_text(&expected, card->password);
	digest(&expected, method, text_ends(card->auth, "-hex"));
	buffer_add_text(&expected, peer->challenge);
	digest(&expected, method, true);
	bool fits = proof && *peer->challenge && !strcmp(proof, buffer_text(&expected));

	buffer_free(&expected);
	return fits;
}

static bool login_fits(const struct sim_peer *peer, const cJSON *request)
{
	const struct card *card = peer->sim->state;
	const char *user = sim_text(peer->sim, "user");
	const char *given = cJSON_GetStringValue(member(request, "connect"));
	const char *pass = cJSON_GetStringValue(member(request, "pass"));

	if (user && (!given || strcmp(user, given)))
		return false;
	if (!strcmp(card->auth, "none"))
		return true;
	if (!strcmp(card->auth, "plain"))
		return pass && !strcmp(pass, card->password);
	return proof_fits(peer, cJSON_GetStringValue(member(request, "auth")));
}

static void log_in(struct sim_peer *peer, const cJSON *request)
{
	if (sim_faulty(peer->sim, "busy")) {
		answer(peer, "505 busy now");
		return;
	}
	peer->trusted = login_fits(peer, request);
	if (peer->trusted) {
		sim_event(peer->sim, "login", "login accepted");
		answer(peer, member(request, "auth") ? "200 OK" : "200 welcome");
	} else if (member(request, "pass") || member(request, "auth")) {
		sim_event(peer->sim, "login", "login refused");
		challenge(peer, "405 auth error");
	} else {
		challenge(peer, "404 auth required");
	}
}

static cJSON *get_thermometer_item(struct sim *sim, const char *name)
{
	const struct card *card = sim->state;

	if (!strcmp(name, "temperature"))
		return cJSON_CreateNumber(round(235 + sim_noise(sim, 3)) / 10);
	if (!strcmp(name, "humidity"))
		return cJSON_CreateNumber(round(48 + sim_noise(sim, 2)));
	if (!strcmp(name, "limit"))
		return cJSON_CreateNumber(card->limit);
	if (!strcmp(name, "switch"))
		return cJSON_CreateString(card->switched_on ? "on" : "off");
	return cJSON_CreateFalse();
}

static cJSON *get_item(struct sim *sim, const cJSON *item)
{
	const struct card *card = sim->state;
	const char *name = cJSON_IsString(item) ? item->valuestring : "";

	if (!strcmp(name, "info"))
		return identity(sim);
	if (!strcmp(name, "name"))
		return cJSON_CreateString(card->name);
	if (!strcmp(name, "brand"))
		return cJSON_CreateString("STK");
	if (!strcmp(name, "network"))
		return cJSON_Parse("[\"192.0.2.220\",24,\"192.0.2.1\",\"192.0.2.1\"]");
	return card->is_ups ? sim_ups_get(sim, &card->ups, name) : get_thermometer_item(sim, name);
}

static cJSON *set_item(struct sim *sim, const cJSON *item)
{
	struct card *card = sim->state;
	bool name = !strcmp(item->string, "name") && cJSON_IsString(item);
	bool pass = !strcmp(item->string, "pass") && cJSON_IsString(item);
	bool limit = !strcmp(item->string, "limit") && cJSON_IsNumber(item) && !card->is_ups;

	if (!(name || pass || limit) || sim_faulty(sim, "refusing"))
		return cJSON_CreateFalse();
	if (sim_faulty(sim, "lying"))
		return cJSON_CreateTrue();
	if (name) {
		xreplace(&card->name, item->valuestring);
		sim_event(sim, "setting", "name set to %s", card->name);
	} else if (pass) {
		xreplace(&card->password, item->valuestring);
		card->auth = strcmp(card->auth, "none") ? card->auth : "plain";
		sim_event(sim, "setting", "password changed");
	} else {
		card->limit = item->valuedouble;
		sim_event(sim, "setting", "limit set to %g", card->limit);
	}
	return cJSON_CreateTrue();
}

static cJSON *run_command(struct sim *sim, const cJSON *item)
{
	struct card *card = sim->state;
	const char *command = cJSON_IsString(item) ? item->valuestring : "";

	if (card->is_ups)
		return sim_ups_command(sim, &card->ups, command);
	if (strcmp(command, "switch on") && strcmp(command, "switch off"))
		return cJSON_CreateFalse();
	if (sim_faulty(sim, "refusing"))
		return cJSON_CreateString("fail");
	if (!sim_faulty(sim, "lying")) {
		card->switched_on = !strcmp(command, "switch on");
		sim_event(sim, "switch", "%s", command);
	}
	return cJSON_CreateTrue();
}

static const struct verb {
	const char *key;
	cJSON_bool (*shaped)(const cJSON *items);
	cJSON *(*run)(struct sim *sim, const cJSON *item);
} verbs[] = {
	{ "get", cJSON_IsArray, get_item },
	{ "set", cJSON_IsObject, set_item },
	{ "cmd", cJSON_IsArray, run_command },
};

static void run_verb(struct sim_peer *peer, const struct verb *verb, const cJSON *items)
{
	cJSON *results = cJSON_CreateArray();
	const cJSON *item;

	cJSON_ArrayForEach (item, items) {
		cJSON_AddItemToArray(results, verb->run(peer->sim, item));
	}
	char *text = cJSON_PrintUnformatted(results);

	if (verb->run != get_item)
		sim_peer_obeyed(peer);
	if (sim_is(peer->sim, "interface", "http"))
		sim_peer_print(peer, "{\"uid\":\"%s\",\"return\":%s}", sim_text(peer->sim, "id"),
			       text);
	else
		sim_peer_print(peer, "{\"return\":%s}", text);
	cJSON_free(text);
	cJSON_Delete(results);
}

static void serve(struct sim_peer *peer, const cJSON *request)
{
	const struct verb *verb = verbs;

	while (verb < verbs + COUNT(verbs) && !verb->shaped(member(request, verb->key)))
		verb++;
	if (member(request, "connect")) {
		log_in(peer, request);
	} else if (member(request, "bye")) {
		sim_event(peer->sim, "bye", "bye");
		answer(peer, "202 bye");
		sim_peer_end(peer);
	} else if (verb == verbs + COUNT(verbs)) {
		answer(peer, "410 bad request");
	} else if (!peer->trusted) {
		challenge(peer, "404 auth required");
	} else if (sim_faulty(peer->sim, "busy")) {
		answer(peer, "505 busy now");
	} else {
		run_verb(peer, verb, member(request, verb->key));
	}
}

static bool pass_fits(const struct card *card, const cJSON *request)
{
	const char *pass = cJSON_GetStringValue(member(request, "pass"));

	return !strcmp(card->auth, "none") || (pass && !strcmp(pass, card->password));
}

static bool api_has(const char *command)
{
	static const char *const commands[] = { "QAD", "RTD", "SON", "SOFF", "T", "BZON", "BZOFF" };

	for (size_t i = 0; i < COUNT(commands); i++)
		if (!strcmp(command, commands[i]))
			return true;
	return false;
}

/* Port 2390's error code for the request, or 0. */
static int api_error(const struct sim *sim, const cJSON *request)
{
	const char *command = cJSON_GetStringValue(member(request, "cmd"));
	const char *pass = cJSON_GetStringValue(member(request, "pass"));

	if (!request)
		return 101;
	if (!member(request, "session"))
		return 102;
	if (pass && strlen(pass) > 15)
		return 106;
	if (!pass_fits(sim->state, request))
		return 103;
	if (!command)
		return 105;
	return sim_faulty(sim, "busy") ? 201 : api_has(command) ? 0 : 410;
}

static void serve_api(struct sim_peer *peer, const cJSON *request)
{
	struct sim *sim = peer->sim;
	const cJSON *command = member(request, "cmd");
	int error = api_error(sim, request);
	cJSON *reply = cJSON_CreateObject();

	cJSON_AddStringToObject(reply, "uid", sim_text(sim, "id"));
	if (error) {
		cJSON_AddNumberToObject(reply, "error", error); /* the real key is not known */
	} else {
		bool reads = text_ends(command->valuestring, "D");
		cJSON *value = reads ? get_item(sim, command) : run_command(sim, command);

		if (reads || cJSON_IsTrue(value))
			cJSON_AddItemToObject(reply, "session",
					      cJSON_Duplicate(member(request, "session"), true));
		cJSON_AddStringToObject(reply, "cmd", command->valuestring);
		cJSON_AddItemToObject(
			reply, "value",
			reads ? cJSON_Duplicate(value, true)
			      : cJSON_CreateString(cJSON_IsTrue(value) ? "OK" : "FAILED"));
		cJSON_Delete(value);
		if (!reads)
			sim_peer_obeyed(peer);
	}
	char *text = cJSON_PrintUnformatted(reply);

	sim_peer_print(peer, "%s", text);
	cJSON_free(text);
	cJSON_Delete(reply);
}

/* The length of the first object, of all the input if that is no object, or 0 if it is unfinished.
 */
static size_t first_message(const struct buffer *input)
{
	bool quoted = false;
	int depth = 0;

	if (input->data[0] != '{')
		return input->length;
	for (size_t i = 0; i < input->length; i++) {
		char byte = input->data[i];

		if (byte == '\\')
			i++;
		else if (byte == '"')
			quoted = !quoted;
		else if (!quoted && byte == '{')
			depth++;
		else if (!quoted && byte == '}' && --depth == 0)
			return i + 1;
	}
	return 0;
}

static void received(struct sim_peer *peer)
{
	struct buffer *input = &peer->input;

	while (!peer->ending) {
		buffer_drop(input, strspn(input->data, " \t\r\n"));
		size_t length = first_message(input);

		if (!length)
			return;
		cJSON *request = json_parse(input->data, length, NULL);

		sim_trace(peer->sim, NULL, input->data, length);
		buffer_drop(input, length);
		(sim_is(peer->sim, "interface", "api") ? serve_api : serve)(peer, request);
		cJSON_Delete(request);
	}
}

/* On a real card one page starts a factory reset, so any other request than ours is reported. */
static void received_http(struct sim_peer *peer)
{
	const char *head = peer->input.data, *body = strstr(head, "\r\n\r\n");
	const char *stated = strcasestr(head, "\r\nContent-Length:");

	if (!body || peer->ending ||
	    (stated && strlen(body + 4) < strtoul(strchr(stated, ':') + 1, NULL, 10)))
		return;
	sim_trace(peer->sim, NULL, head, peer->input.length);
	if (text_starts(head, "POST / ")) {
		cJSON *request = json_parse(body + 4, strlen(body + 4), NULL);

		peer->trusted = pass_fits(peer->sim->state, request);
		sim_peer_print(peer, "HTTP/1.0 200 OK\r\nContent-Type: application/json\r\n\r\n");
		serve(peer, request);
		cJSON_Delete(request);
	} else {
		sim_event(peer->sim, "reset", "another page was requested");
		sim_peer_print(peer, "HTTP/1.0 404 Not Found\r\n\r\n");
	}
	sim_peer_end(peer);
}

static void tick(struct sim *sim, double seconds)
{
	struct card *card = sim->state;

	if (card->is_ups)
		sim_ups_tick(sim, &card->ups, seconds);
}

static bool start(struct sim *sim, struct error *err)
{
	static const struct sim_service tcp = { "wlink", 8, NULL, received };
	static const struct sim_service http = { "wlink+http", 8, NULL, received_http };
	static const struct sim_service api = { "wlink-api", 8, NULL, received };
	const struct sim_service *service = sim_is(sim, "interface", "http")  ? &http
					    : sim_is(sim, "interface", "api") ? &api
									      : &tcp;
	const char *password = sim_text(sim, "password"), *auth = sim_text(sim, "auth");
	struct card *card = sim->state;
	struct sockaddr_in address;

	card->is_ups = sim_is(sim, "type", "ups");
	card->name = xstrdup(sim_text(sim, "name"));
	card->password = xstrdup(password ? password : "123456");
	card->auth = auth ? auth : password ? "plain" : "none";
	card->limit = 30;
	sim_ups_start(sim, &card->ups);
	card->discovery = sim_bind(sim_text(sim, "discovery"), SOCK_DGRAM, &address, err);
	if (card->discovery < 0 || !sim_serve(sim, service, err))
		return false;
	loop_watch(sim->loop, card->discovery, POLLIN, answer_search, sim);
	cJSON_AddStringToObject(sim->address, "discovery", sim_address_text(&address).text);
	return true;
}

static void stop(struct sim *sim)
{
	const struct card *card = sim->state;

	loop_unwatch(sim->loop, card->discovery);
	if (card->discovery >= 0)
		close(card->discovery);
	free(card->name);
	free(card->password);
}

static bool control_charge(struct sim *sim, char **args, UNUSED struct error *err)
{
	((struct card *)sim->state)->ups.charge = sim_argument(args[0]);
	return true;
}

static bool control_load(struct sim *sim, char **args, UNUSED struct error *err)
{
	((struct card *)sim->state)->ups.load = sim_argument(args[0]);
	return true;
}

static void switch_mains(struct sim *sim, UNUSED bool on)
{
	tick(sim, 0);
}

static const struct sim_option options[] = {
	{ "id", "UID", "12345678@ayi9.com", N_("Its uid") },
	{ "name", "TEXT", "IDC ups", N_("Its name") },
	{ "type", "ups|thermometer", "ups", N_("The device behind the card") },
	{ "interface", "tcp|http|api", "tcp", N_("Which of the card's ports it plays") },
	{ "phases", "1|3", "1", N_("Number of phases") },
	{ "form", "string|list|nested", "string", N_("The shape of RTD and QAD") },
	{ "runtime_unit", "min|s|none", "min", N_("The unit of the battery's runtime") },
	{ "auth", "none|plain|sha1|sha1-hex|sha256|sha256-hex", NULL,
	  N_("The login that it takes") },
	{ "password", "TEXT", NULL, N_("The password that it asks for") },
	{ "user", "TEXT", NULL, N_("The only identity that it takes") },
	{ "discovery", "[ADDRESS:]PORT", "0", N_("Where it answers searches") },
	{ "dips", "SECONDS", "0", N_("Time between mains dips; 0 is never") },
	{ 0 },
};

static const struct sim_fault faults[] = {
	{ "mains-fail", N_("The mains fail"), switch_mains },
	{ "battery-low", N_("The mains fail, and the battery is nearly empty"), switch_mains },
	{ "overload", N_("The UPS is overloaded"), NULL },
	{ "no-ups", N_("The card loses its UPS"), NULL },
	{ "not-ready", N_("The card is not ready"), NULL },
	{ "busy", N_("Says that it is busy"), NULL },
	{ "refusing", N_("Refuses every write"), NULL },
	{ "son-fails", N_("The UPS cannot be turned on remotely"), NULL },
	{ "stays-live", N_("Acknowledges a shutdown, and keeps its output on"), switch_mains },
	{ "unrated", N_("Gives 0.0 for its ratings"), NULL },
	{ 0 },
};

static const struct sim_control controls[] = {
	{ "charge", { "5..100" }, N_("Set the battery's charge, in percent"), control_charge },
	{ "load", { "2..100" }, N_("Set the load, in percent"), control_load },
	{ 0 },
};

static const struct sim_kind wlink_sim = {
	.name = "wlink",
	.help = N_("A UPS or a thermometer behind a wlink card"),
	.medium = &sim_server,
	.options = options,
	.faults = faults,
	.controls = controls,
	.state_size = sizeof(struct card),
	.start = start,
	.stop = stop,
	.tick = tick,
};
REGISTER(sim_kinds, wlink_sim);
