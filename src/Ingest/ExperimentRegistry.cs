using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Live;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Runs;
using OnlineSme.Ingest.Scheduling;
using OnlineSme.Models;
using OnlineSme.Store;
using OnlineSme.V1;

namespace OnlineSme.Ingest;

/// <summary>Makes, resets, deletes and stops a server's experiments. Refusals are <see cref="RequestException"/>s.</summary>
internal sealed class ExperimentRegistry : IAsyncDisposable
{
    private static readonly TimeSpan SweepInterval = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan DrainTime = TimeSpan.FromSeconds(20);

    private readonly Lock changing = new();
    private readonly CancellationTokenSource stopping = new();
    private readonly Func<StoredDefinition, IObserver<Snapshot>> openFeed;
    private readonly ExperimentTable table;
    private readonly MemoryBudget memory;
    private readonly ITimer sweeper;
    private Task restoration = Task.CompletedTask;

    /// <param name="server">What the experiments share.</param>
    /// <param name="openFeed">Gives the observer that an experiment publishes to.</param>
    public ExperimentRegistry(ServerContext server, Func<StoredDefinition, IObserver<Snapshot>> openFeed)
    {
        Server = server;
        this.openFeed = openFeed;
        table = new ExperimentTable(server.Limits, Preparations);
        memory = new MemoryBudget(table, server.Limits, () => Cluster is null ? 1 : 2);
        Preparer = new ModelPreparer(server.Limits, stopping.Token);
        Models = new SharedModels(table, memory, server.Time);
        sweeper = server.Time.CreateTimer(_ => Sweep(), null, SweepInterval, SweepInterval);
        ExperimentGauges.AddTo(server.Metrics.Meter, () => table.Started);
    }

    public ServerContext Server { get; }

    public ModelPreparer Preparer { get; }

    public PreparationTable Preparations { get; } = new();

    public SharedModels Models { get; }

    /// <summary>Set before anything is restored, if the server is a node of a cluster.</summary>
    public ICluster? Cluster { get; set; }

    /// <inheritdoc cref="ExperimentTable.Stored"/>
    public IEnumerable<(string Name, string Id)> Stored => table.Stored;

    /// <summary>The experiments that were started, by name.</summary>
    public IReadOnlyList<LiveExperiment> Experiments =>
        [.. table.Started.OrderBy(experiment => experiment.Name, StringComparer.Ordinal)];

    /// <inheritdoc cref="ExperimentTable.Find"/>
    public LiveExperiment Find(string name, string id = "") => table.Find(name, id);

    public IEnumerable<V1.Experiment> List() => table.List();

    /// <summary>The experiments, and apart from them those that are being prepared.</summary>
    public ListResponse ListAll()
    {
        // Read in this order, one that becomes ready meanwhile is in just one of the two.
        var preparing = Preparations.List().ToList();
        var list = new ListResponse { Experiments = { List() } };
        list.Preparing.AddRange(preparing.ExceptBy(list.Experiments.Select(ready => ready.Name), entry => entry.Name));
        return list;
    }

    /// <inheritdoc cref="ExperimentTable.Existing"/>
    public LiveExperiment? Existing(string name, Model model)
    {
        ThrowIfStopping();
        return table.Existing(name, model);
    }

    public async Task<V1.Experiment> GetAsync(string name, string id = "", CancellationToken cancellation = default)
    {
        if (table.FindUnreadable(name, id) is { } description)
        {
            return description;
        }

        var experiment = Find(name, id);
        var run = experiment.Run;
        var ended = run.Number == 1 ? [] : await Server.LookUpAsync(store => store.EndedRuns(experiment.Id), cancellation);
        return ExperimentMessages.Describe(experiment, run, ended);
    }

    /// <summary>Continues the stored experiments, until all are ready or this is disposed.</summary>
    public Task RestoreAsync(IReadOnlyList<StoredExperiment> stored)
    {
        var restorer = new ExperimentRestorer(
            table, Server.Logger, (experiment, token) => Start(experiment, Models.PrepareStored(experiment.Definition, token)));
        restoration = restorer.RestoreAsync(stored, stopping.Token);
        return restoration;
    }

    /// <summary>With <paramref name="awaitBroker"/>, a node that is cut off waits for its broker and does not refuse.</summary>
    public async Task<V1.Experiment> CreateAsync(
        string name, string modelText, string? fileName, CancellationToken cancellation, bool awaitBroker = false)
    {
        Names.CheckExperiment(name);
        if (table.Restoring(name) is { } restored)
        {
            await Task.WhenAny(restored, restoration).WaitAsync(cancellation);
        }

        var file = string.IsNullOrEmpty(fileName) ? "model" : fileName;
        if (Cluster is not null || !table.Runs(name, modelText))
        {
            var request = new PendingCreation(name, modelText, Server.Time.GetUtcNow()) { AwaitsBroker = awaitBroker };
            await Preparations.RunAsync(
                request,
                token => Cluster?.CreateAsync(request, file, token) ?? CreateHereAsync(request, file, token),
                cancellation);
        }

        return await GetAsync(name, cancellation: cancellation);
    }

    /// <summary>Stores and starts an experiment on this server alone, unless it has one of that name and model.</summary>
    public Task AddAsync(StoredDefinition definition, PreparedModel prepared, long firstRun) => OwnThread.Run(() =>
    {
        try
        {
            Add(definition, prepared, firstRun);
        }
        catch (StoreException error)
        {
            throw RequestException.StoreFailed(error);
        }
        catch (OutOfMemoryException)
        {
            throw RequestException.OutOfMemory();
        }
    });

    /// <summary>Ends the given run, or with 0 the current one.</summary>
    public async Task<V1.Experiment> ResetAsync(string name, long run, string id = "", CancellationToken cancellation = default)
    {
        var experiment = Find(name, id);
        await (Cluster?.ResetAsync(experiment, run) ?? experiment.ResetAsync(run, cancellation));
        return await GetAsync(name, experiment.Id, cancellation);
    }

    /// <summary>Deletes an experiment, or cancels its preparation.</summary>
    public async Task DeleteAsync(string name)
    {
        var cancelled = await Preparations.CancelAsync(request => request.Name == name);
        var id = cancelled.Count == 0 || table.Has(name)
            ? table.IdOf(name)
            : cancelled.Find(request => request.Id is not null)?.Id;
        if (id is not null)
        {
            await (Cluster?.DeleteAsync(name, id) ?? DeleteHereAsync(name, null));
        }
    }

    /// <summary>Deletes from this server alone. With an id, it does nothing unless the name still belongs to that.</summary>
    public Task DeleteHereAsync(string name, string? id) => Server.UseStoreAsync(store =>
    {
        lock (changing)
        {
            ThrowIfStopping();
            if (id is not null && !Stored.Contains((name, id)))
            {
                return false;
            }

            store.Delete(table.IdOf(name));
            var experiment = table.Remove(name);
            experiment?.Worker.Abort(RequestException.Deleted(name));
        }

        Server.Logger.Deleted(name);
        return true;
    });

    /// <summary>Commits and acknowledges what has arrived, and ends every stream.</summary>
    public async ValueTask DisposeAsync()
    {
        await sweeper.DisposeAsync();
        lock (changing)
        {
            stopping.Cancel();
        }

        var ready = table.Started;
        await Task.WhenAll(ready.Select(DrainAsync));
        await restoration.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await Task.WhenAll(table.Started.Except(ready).Select(DrainAsync));
    }

    private async Task CreateHereAsync(PendingCreation request, string file, CancellationToken cancellation)
    {
        if (table.Runs(request.Name, request.ModelText))
        {
            return;
        }

        var (definition, prepared) = await Preparer.RunAsync(
            token =>
            {
                var model = Model.Parse(request.ModelText, file);
                return Existing(request.Name, model) is null ? Models.PrepareNew(request.Name, model, token) : default;
            },
            cancellation);
        if (definition is not null)
        {
            await AddAsync(definition, prepared, firstRun: 1);
        }
    }

    private void Add(StoredDefinition definition, PreparedModel prepared, long firstRun)
    {
        var run = new RunState(prepared, firstRun, firstRun == 1 ? definition.Created : Server.Time.GetUtcNow()).Save();
        lock (changing)
        {
            // Another request may have taken the name, the last place or the memory while the model was prepared.
            if (Existing(definition.Name, prepared.Model) is not null)
            {
                return;
            }

            memory.RequireRoom(prepared);
            Server.Store.Add(definition, run);
            try
            {
                table.Add(Start(new StoredExperiment(definition, run, []), prepared));
            }
            catch (OutOfMemoryException)
            {
                // Left in the store, it would hold its name without being listed.
                Server.Store.Delete(definition.Id);
                throw;
            }

            Server.Logger.Created(definition.Name);
        }
    }

    private LiveExperiment Start(StoredExperiment stored, PreparedModel prepared) =>
        new(stored, prepared, Server, openFeed(stored.Definition), Cluster);

    private async Task DrainAsync(LiveExperiment experiment)
    {
        try
        {
            await experiment.Worker.DrainAsync().WaitAsync(DrainTime);
        }
        catch (TimeoutException)
        {
            Server.Logger.NotDrained(experiment.Name);
            experiment.Worker.Abort(RequestException.ShuttingDown());
        }
    }

    private void Sweep()
    {
        Server.Archive?.TryResume();
        foreach (var experiment in table.Started)
        {
            experiment.Worker.RequestSweep();
        }
    }

    private void ThrowIfStopping()
    {
        if (stopping.IsCancellationRequested)
        {
            throw RequestException.ShuttingDown();
        }
    }
}
