#include "backend/link/tls_files.h"

#include <ctype.h>
#include <openssl/ssl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "backend/core/site.h"
#include "backend/loop/disk.h"
#include "backend/loop/errand.h"
#include "backend/loop/task.h"
#include "backend/util/limits.h"
#include "backend/util/text.h"

enum {
	PASSWORD_TRIES = 3,
	LOOK_EVERY = 50 /* ms */
};

/* One reading of the files, on a thread. */
struct loading {
	char *cafile, *cert, *key, *password;
	struct tls_files files;
	const char *locked; /* the file that the password does not open */
	bool good;
	struct error err;
};

/* A thread that was given up may still be inside OpenSSL when the program ends. */
static __attribute__((constructor)) void keep_openssl_at_exit(void)
{
	OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, NULL);
}

static bool read_items(struct tls_items *items, const char *path, const char *password,
		       struct error *err)
{
	struct buffer bytes = { 0 };
	bool good = disk_read(path, LIMIT_FILE, &bytes, err);

	if (good)
		tls_items_parse(items, &bytes, password);
	buffer_free(&bytes);
	return good;
}

static bool is_of_type(const char *path, mode_t type)
{
	struct stat status;

	return !stat(path, &status) && (status.st_mode & S_IFMT) == type;
}

/* In the system's folder only the names that `openssl rehash` made count, as in OpenSSL. */
static void read_folder(struct tls_items *items, const char *folder, bool hashed)
{
	struct list names = { 0 };

	disk_list(folder, "", &names);
	LIST_EACH (&names, const char, name) {
		const char *dot = strrchr(name, '.');
		char *path = xformat("%s/%s", folder, name);

		if ((!hashed || (dot && isdigit((uint8_t)dot[1]))) && !errand_unwanted() &&
		    is_of_type(path, S_IFREG))
			read_items(items, path, NULL, NULL);
		free(path);
	}
	list_free(&names, free);
}

static void read_system(struct tls_items *items)
{
	const char *bundle = getenv("SSL_CERT_FILE");
	const char *given = getenv("SSL_CERT_DIR");
	char *folders = xstrdup(given ? given : X509_get_default_cert_dir());
	char *rest = folders;

	for (const char *folder; (folder = strsep(&rest, ":"));)
		if (*folder)
			read_folder(items, folder, true);
	if (bundle || sk_X509_num(items->certificates) <= 0)
		read_items(items, bundle ? bundle : X509_get_default_cert_file(), NULL, NULL);
	free(folders);
}

static bool no_certificate(const char *option, const char *path, struct error *err)
{
	return fail(err, ERR_FILE,
		    _("%s, given as %s, holds no certificate. It must be in PEM, DER, PKCS#7 or "
		      "PKCS#12 form."),
		    path, option);
}

static bool load_trust(struct loading *loading)
{
	const char *cafile = loading->cafile;
	struct tls_items items = { 0 };
	bool good = true;

	if (!cafile)
		read_system(&items);
	else if (is_of_type(cafile, S_IFDIR))
		read_folder(&items, cafile, false);
	else
		good = read_items(&items, cafile, loading->password, &loading->err) ||
		       fail_within(&loading->err, "cafile");
	if (good && cafile && sk_X509_num(items.certificates) <= 0) {
		loading->locked = items.locked ? cafile : NULL;
		good = no_certificate("cafile", cafile, &loading->err);
	}
	loading->files.trusted = X509_STORE_new();
	for (int i = 0; i < sk_X509_num(items.certificates); i++)
		X509_STORE_add_cert(loading->files.trusted, sk_X509_value(items.certificates, i));
	tls_items_free(&items);
	return good;
}

static bool read_own(struct loading *loading, const char *option, const char *path)
{
	struct tls_items *own = &loading->files.own;

	if (!read_items(own, path, loading->password, &loading->err))
		return fail_within(&loading->err, "%s", option);
	if (own->locked && !loading->locked)
		loading->locked = path;
	return true;
}

static bool load_identity(struct loading *loading)
{
	const struct tls_items *own = &loading->files.own;
	const char *key = loading->key ? loading->key : loading->cert;
	struct error *err = &loading->err;

	if ((loading->key && !read_own(loading, "key", key)) ||
	    !read_own(loading, "cert", loading->cert))
		return false;
	if (sk_X509_num(own->certificates) <= 0)
		return no_certificate("cert", loading->cert, err);
	if (!own->key)
		return fail(err, ERR_FILE,
			    _("%s holds no private key. Set key to the file that came with %s."),
			    key, loading->cert);
	loading->locked = NULL;
	for (int i = 0; i < sk_X509_num(own->certificates); i++) {
		if (X509_check_private_key(sk_X509_value(own->certificates, i), own->key) == 1) {
			loading->files.certificate = sk_X509_value(own->certificates, i);
			return true;
		}
	}
	return fail(err, ERR_FILE,
		    _("%s does not hold the key of %s, but another one. Set key to the key that "
		      "this certificate was issued for."),
		    key, loading->cert);
}

static void load(void *data)
{
	struct loading *loading = data;

	OPENSSL_init_ssl(0, NULL);
	loading->good = (!loading->cert || load_identity(loading)) && load_trust(loading);
	OPENSSL_thread_stop();
}

static void loading_free(void *data)
{
	struct loading *loading = data;

	tls_files_free(&loading->files);
	free(loading->cafile);
	free(loading->cert);
	free(loading->key);
	free(loading->password);
	free(loading);
}

/* If it fails for want of the right password, *locked is the file's name, to be freed. */
static bool load_with(struct tls_files *files, const struct options *options, const char *password,
		      char **locked, struct error *err)
{
	static const struct errand errand = { load, loading_free };
	struct loading *loading = xcalloc(1, sizeof *loading);

	xreplace(locked, NULL);
	xreplace(&loading->cafile, options_text(options, "cafile"));
	xreplace(&loading->cert, options_text(options, "cert"));
	xreplace(&loading->key, options_text(options, "key"));
	xreplace(&loading->password, password);
	if (!errand_run(&errand, loading))
		return fail(err, ERR_FILE,
			    _("The certificates could not be read in time. Check the disk that "
			      "holds cafile, cert and key."));
	bool good = loading->good;

	if (good) {
		*files = loading->files;
		loading->files = (struct tls_files){ 0 };
	} else {
		*err = loading->err;
		xreplace(locked, loading->locked);
	}
	loading_free(loading);
	return good;
}

static bool any_link_asks(const struct site *site)
{
	LIST_EACH (&site->links, const struct link, link)
		if (link->asking)
			return true;
	return false;
}

static const char *key_file(const struct link *link)
{
	const char *key = options_text(&link->options, "key");

	return key ? key : options_text(&link->options, "cert");
}

/* What was typed for the same key on another link, or NULL. */
static const char *typed_elsewhere(const struct link *link)
{
	LIST_EACH (&link->site->links, const struct link, other)
		if (other != link && other->key_password && key_file(link) && key_file(other) &&
		    !strcmp(key_file(link), key_file(other)))
			return other->key_password;
	return NULL;
}

/* Links take turns, until each has tried its answer. False if the user gives none. */
static bool ask_password(struct link *link, const char *path, int tries, char **password)
{
	while (!link->asking && any_link_asks(link->site) && !task_cancelled())
		task_wait(LOOK_EVERY);
	if (task_cancelled())
		return false;
	link->asking = true;
	xreplace(password, tries ? NULL : typed_elsewhere(link));
	if (*password)
		return true;
	char *prompt = tries ? xformat(_("That was wrong. Password for %s"), path)
			     : xformat(_("Password for %s"), path);

	*password = guard_link_secret(link, prompt);
	free(prompt);
	return *password && !task_cancelled();
}

static void explain_lock(const char *path, const char *variable, bool typed, struct error *err)
{
	if (variable)
		error_set(err, ERR_FILE,
			  _("The password in %s does not open %s. Correct that variable."),
			  variable, path);
	else if (typed)
		error_set(err, ERR_FILE,
			  _("The password does not open %s. Connect again to retype it, or set "
			    "key_password_env."),
			  path);
	else
		error_set(err, ERR_FILE,
			  _("%s is encrypted. Set key_password_env to a variable that holds its "
			    "password, or connect from a terminal and type it."),
			  path);
}

bool tls_files_read(struct tls_files *files, struct link *link, int64_t limit, struct error *err)
{
	const struct link *settings = link->main ? link->main : link;
	const struct options *options = &settings->options;
	const char *variable = options_given(options, "key_password_env");
	char *password = NULL;
	char *locked = NULL;
	int tries = 0;
	bool good;

	if (options_text(options, "key") && !options_text(options, "cert"))
		return fail(err, ERR_USAGE, _("The option key needs the option cert too."));
	xreplace(&password, variable ? options_variable(variable) : settings->key_password);
	if (variable && !password)
		return fail(err, ERR_USAGE,
			    _("The variable %s, named by key_password_env, is not set. Export it."),
			    variable);
	for (;; tries++) {
		task_limit(limit);
		good = load_with(files, options, password, &locked, err);
		if (!locked || variable || link->main || tries == PASSWORD_TRIES ||
		    !ask_password(link, locked, tries, &password))
			break;
	}
	link->asking = false;
	if (good && tries)
		xreplace(&link->key_password, password);
	if (locked)
		explain_lock(locked, variable, tries > 0, err);
	link->halted = locked && !variable;
	free(locked);
	free(password);
	return good;
}

void tls_files_free(struct tls_files *files)
{
	X509_STORE_free(files->trusted);
	tls_items_free(&files->own);
	*files = (struct tls_files){ 0 };
}
