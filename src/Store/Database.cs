using Microsoft.Data.Sqlite;

namespace OnlineSme.Store;

/// <summary>
/// A SQLite connection that keeps its statements prepared. Values bind to $1, $2, ... For one thread at a time.
/// </summary>
internal sealed class Database : IDisposable
{
    private readonly SqliteConnection connection;
    private readonly Dictionary<string, SqliteCommand> commands = [];

    public Database(string path, SqliteOpenMode mode)
    {
        var settings = new SqliteConnectionStringBuilder { DataSource = path, Mode = mode, Pooling = false, DefaultTimeout = 5 };
        connection = new SqliteConnection(settings.ToString());
        connection.Open();
    }

    /// <summary>Runs as the last step of each transaction that writes.</summary>
    public Action? BeforeCommit { get; set; }

    /// <summary>For SQL whose text changes, which is not worth keeping.</summary>
    public void ExecuteOnce(string sql)
    {
        using var command = connection.CreateCommand();
        command.CommandText = sql;
        command.ExecuteNonQuery();
    }

    /// <summary>Returns the number of rows changed.</summary>
    public int Execute(string sql, params ReadOnlySpan<object> values) => Bind(sql, values).ExecuteNonQuery();

    /// <summary>The first value of the first row, or the default if there is none.</summary>
    public T? Scalar<T>(string sql, params ReadOnlySpan<object> values) =>
        Bind(sql, values).ExecuteScalar() is T value ? value : default;

    public List<T> Query<T>(string sql, Func<SqliteDataReader, T> read, params ReadOnlySpan<object> values)
    {
        using var reader = Bind(sql, values).ExecuteReader();
        var rows = new List<T>();
        while (reader.Read())
        {
            rows.Add(read(reader));
        }

        return rows;
    }

    public void InTransaction(Action work, bool writes = true)
    {
        Execute(writes ? "BEGIN IMMEDIATE" : "BEGIN");
        try
        {
            work();
            if (writes)
            {
                BeforeCommit?.Invoke();
            }

            Execute("COMMIT");
        }
        finally
        {
            // After some errors, such as a full disk, SQLite has rolled back already.
            if (SQLitePCL.raw.sqlite3_get_autocommit(connection.Handle) == 0)
            {
                Execute("ROLLBACK");
            }
        }
    }

    public void Dispose()
    {
        foreach (var command in commands.Values)
        {
            command.Dispose();
        }

        connection.Dispose();
    }

    private SqliteCommand Bind(string sql, ReadOnlySpan<object> values)
    {
        // Many pragmas act when they are prepared, not when they run.
        if (sql.StartsWith("PRAGMA", StringComparison.Ordinal) && commands.Remove(sql, out var used))
        {
            used.Dispose();
        }

        if (!commands.TryGetValue(sql, out var command))
        {
            commands[sql] = command = connection.CreateCommand();
            command.CommandText = sql;
            for (var i = 1; i <= values.Length; i++)
            {
                command.Parameters.Add(new SqliteParameter { ParameterName = FormattableString.Invariant($"${i}") });
            }
        }

        for (var i = 0; i < values.Length; i++)
        {
            command.Parameters[i].Value = values[i] is DateTimeOffset time ? time.ToUnixTimeMilliseconds() : values[i];
        }

        return command;
    }
}
