# Sourced after setup.sh. `start_team_servers` starts a throwaway PostgreSQL, and an MLflow server with
# accounts, on 127.0.0.1 for tests/tracking/test_team.py. It ends them when the shell exits.

free_port() {
    "$venv/bin/python" -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])'
}

as_database_user() {  # PostgreSQL refuses to run as root
    if [ "$(id -u)" = 0 ]; then (cd / && runuser -u postgres -- "$@"); else "$@"; fi
}

stop_team_servers() {
    [ -z "${mlflow_pid:-}" ] || kill -- "-$mlflow_pid" 2>/dev/null || true
    as_database_user "$postgres_bin/pg_ctl" -D "$servers/data" -m immediate stop >/dev/null || true
    rm -rf "$servers"
}

start_team_servers() {
    local port password="pw$RANDOM$RANDOM"
    servers="$(mktemp -d)"
    postgres_bin="$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1)"
    trap stop_team_servers EXIT
    echo "$password" > "$servers/password"
    [ "$(id -u)" != 0 ] || chown -R postgres "$servers"

    port="$(free_port)"
    as_database_user "$postgres_bin/initdb" -D "$servers/data" -U eldlab -A scram-sha-256 \
        --pwfile "$servers/password" >/dev/null
    as_database_user "$postgres_bin/pg_ctl" -D "$servers/data" -l "$servers/postgres.log" -w start \
        -o "-h 127.0.0.1 -p $port -k $servers" >/dev/null
    export ELDLAB_TEST_POSTGRES="postgresql://eldlab:$password@127.0.0.1:$port/postgres"

    port="$(free_port)"
    # Checking a password is slow on purpose, so the server remembers it.
    printf '%s\n' "[mlflow]" "default_permission = READ" "database_uri = sqlite:///$servers/auth.db" \
        "admin_username = admin" "admin_password = admin-$password-admin" "auth_cache_ttl_seconds = 3600" \
        > "$servers/auth.ini"
    MLFLOW_DISABLE_TELEMETRY=true MLFLOW_MODEL_CATALOG_URI="" MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false \
        MLFLOW_AUTH_CONFIG_PATH="$servers/auth.ini" MLFLOW_FLASK_SERVER_SECRET_KEY="$password" \
        setsid "$venv/bin/python" -m mlflow server --app-name basic-auth --host 127.0.0.1 --port "$port" --workers 1 \
        --backend-store-uri "sqlite:///$servers/mlflow.db" --artifacts-destination "$servers/artifacts" \
        >"$servers/mlflow.log" 2>&1 &
    mlflow_pid=$!
    export ELDLAB_TEST_MLFLOW="http://127.0.0.1:$port" ELDLAB_TEST_MLFLOW_ADMIN_PASSWORD="admin-$password-admin"
    for _ in $(seq 120); do
        (exec 3<>"/dev/tcp/127.0.0.1/$port") 2>/dev/null && return
        sleep 1
    done
    cat "$servers/mlflow.log" >&2
    return 1
}
