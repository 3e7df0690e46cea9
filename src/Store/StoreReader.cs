using Microsoft.Data.Sqlite;

namespace OnlineSme.Store;

/// <summary>A read-only connection to a store, which never waits for a commit nor makes one wait. For any thread.</summary>
internal sealed class StoreReader(string path) : IDisposable
{
    private readonly Lock gate = new();
    private Database? database;
    private bool closed;

    /// <summary>All that <paramref name="read"/> sees is of one moment.</summary>
    public T Read<T>(Func<Database, T> read)
    {
        lock (gate)
        {
            try
            {
                database ??= closed
                    ? throw new StoreException($"The store {path} is closed.")
                    : new Database(path, SqliteOpenMode.ReadOnly);
                T result = default!;
                database.InTransaction(() => result = read(database), writes: false);
                return result;
            }
            catch (SqliteException error)
            {
                throw new StoreException($"The store {path} failed: {error.Message}", error);
            }
        }
    }

    public void Dispose()
    {
        lock (gate)
        {
            database?.Dispose();
            (database, closed) = (null, true);
        }
    }
}
