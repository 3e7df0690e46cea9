using OnlineSme.Ingest.Context;
using OnlineSme.Ingest.Live;
using OnlineSme.Ingest.Requests;
using OnlineSme.Ingest.Runs;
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
    private readonly ITimer sweeper;
    private Task restoration = Task.CompletedTask;

    /// <param name="server">What the experiments share.</param>
    /// <param name="openFeed">Gives the observer that an experiment publishes to.</param>
    public ExperimentRegistry(ServerContext server, Func<StoredDefinition, IObserver<Snapshot>> openFeed)
    {
        Server = server;
        this.openFeed = openFeed;
        table = new ExperimentTable(server.Limits);
        Preparer = new ModelPreparer(server.Limits, stopping.Token);
        Models = new SharedModels(table, server.Time);
        sweeper = server.Time.CreateTimer(_ => Sweep(), null, SweepInterval, SweepInterval);
        ExperimentGauges.AddTo(server.Metrics.Meter, () => table.Started);
    }

    public ServerContext Server { get; }

    public ModelPreparer Preparer { get; }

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
            table, Server.Logger, experiment => Start(experiment, Models.PrepareStored(experiment.Definition, stopping.Token)));
        restoration = restorer.RestoreAsync(stored, stopping.Token);
        return restoration;
    }

    public async Task<V1.Experiment> CreateAsync(string name, string modelText, string? fileName, CancellationToken cancellation)
    {
        Names.CheckExperiment(name);
        if (table.Restoring(name) is { } restored)
        {
            await Task.WhenAny(restored, restoration).WaitAsync(cancellation);
        }

        var file = string.IsNullOrEmpty(fileName) ? "model" : fileName;
        if (Cluster is not null)
        {
            await Cluster.CreateAsync(name, modelText, file, cancellation);
        }
        else if (!table.Runs(name, modelText))
        {
            await Preparer.RunAsync(token => Create(name, Model.Parse(modelText, file), token), cancellation);
        }

        return await GetAsync(name, cancellation: cancellation);
    }

    /// <summary>Stores and starts an experiment on this server alone, unless it has one of that name and model.</summary>
    public LiveExperiment Add(StoredDefinition definition, PreparedModel prepared, long firstRun)
    {
        var run = new RunState(prepared, firstRun, firstRun == 1 ? definition.Created : Server.Time.GetUtcNow()).Save();
        lock (changing)
        {
            // Another request may have taken the name, or the last place, while the model was prepared.
            if (Existing(definition.Name, prepared.Model) is { } rival)
            {
                return rival;
            }

            try
            {
                Server.Store.Add(definition, run);
            }
            catch (StoreException error)
            {
                throw RequestException.StoreFailed(error);
            }

            Server.Logger.Created(definition.Name);
            return Start(new StoredExperiment(definition, run, []), prepared);
        }
    }

    /// <summary>Ends the given run, or with 0 the current one.</summary>
    public async Task<V1.Experiment> ResetAsync(string name, long run, string id = "", CancellationToken cancellation = default)
    {
        var experiment = Find(name, id);
        await (Cluster?.ResetAsync(experiment, run) ?? experiment.ResetAsync(run, cancellation));
        return await GetAsync(name, experiment.Id, cancellation);
    }

    public Task DeleteAsync(string name) => Cluster?.DeleteAsync(name, table.IdOf(name)) ?? DeleteHereAsync(name, null);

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
            experiment?.Worker.Abort(new RequestException(ErrorCodes.NoExperiment, $"The experiment '{name}' was deleted."));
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

    private LiveExperiment Create(string name, Model model, CancellationToken cancellation)
    {
        if (Existing(name, model) is { } existing)
        {
            return existing;
        }

        var (definition, prepared) = Models.PrepareNew(name, model, cancellation);
        return Add(definition, prepared, firstRun: 1);
    }

    private LiveExperiment Start(StoredExperiment stored, PreparedModel prepared)
    {
        var experiment = new LiveExperiment(stored, prepared, Server, openFeed(stored.Definition), Cluster);
        table.Add(experiment);
        return experiment;
    }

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
