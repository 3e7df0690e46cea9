using System.Text.Json;
using NATS.Client.Core;
using NATS.Client.JetStream;
using NATS.Client.KeyValueStore;
using OnlineSme.Models;
using OnlineSme.Tests.Fixtures;
using OnlineSme.V1;
using static OnlineSme.Server.Tests.TestCluster;

namespace OnlineSme.Server.Tests;

/// <summary>
/// The store of node a, and all that the broker held, after nodes a and b shared two runs and deleted an experiment.
/// </summary>
internal static class ClusterFixture
{
    private const string BucketName = "onlinesme";
    private const string BucketFile = "bucket.json";
    private const string RowsFile = "rows.bin";

    // The shots of each node in each run. In the second, node b's likelihood still keeps its shots.
    private const int FirstOfA = 403;
    private const int FirstOfB = 301;
    private const int SecondOfA = 701;
    private const int SecondOfB = 51;

    public static async Task WriteAsync(string folder)
    {
        var recipe = FixtureCase.Named("likelihood-epochs");
        var model = Model.Parse(recipe.ModelText);
        await using (var cluster = await StartAsync())
        {
            var a = await cluster.AddAsync("a");
            await UntilAsync(() => a.Server.CreateAsync("q", recipe.ModelText), _ => true);
            await a.Server.CreateAsync("deleted", recipe.ModelText).Soon();
            await a.Experiments.DeleteAsync(new DeleteRequest { Name = "deleted" }).Soon();
            var b = await cluster.AddAsync("b");
            await UntilAsync(b.InfoAsync, _ => true);

            await a.SendAsync("q", model, recipe.Simulate(seed: 1)[..FirstOfA]);
            await b.SendAsync("q", model, recipe.Simulate(seed: 2)[..FirstOfB]);
            await CountAsync(a, FirstOfA + FirstOfB);
            await a.ResetAsync();
            await UntilAsync(b.InfoAsync, seen => seen.Run == 2);

            var rows = recipe.Simulate(seed: 3);
            await a.SendAsync("q", model, rows[..SecondOfA]);
            await b.SendAsync("q", model, recipe.Simulate(seed: 4)[..SecondOfB]);
            await CountBothRunsAsync(a);
            await CountBothRunsAsync(b);
            FixtureRow.Write(Path.Combine(folder, RowsFile), rows[SecondOfA..(SecondOfA + recipe.FurtherRows)]);
            await b.StopAsync();
            await a.StopAndCopyToAsync(folder);
            await SaveBucketAsync(cluster.Broker, folder);
        }

        (await OpenAndContinueAsync(folder)).WriteTo(folder);
    }

    public static async Task<FixtureResults> OpenAndContinueAsync(string folder)
    {
        var results = new FixtureResults();
        await JoinOldBrokerAsync(folder, results);
        await RefillEmptyBrokerAsync(folder, results);
        return results;
    }

    private static async Task JoinOldBrokerAsync(string folder, FixtureResults results)
    {
        await using var cluster = await StartAsync();
        await LoadBucketAsync(cluster.Broker, folder);
        var newcomer = await cluster.AddAsync("newcomer");
        await CountBothRunsAsync(newcomer);
        await newcomer.RecordAsync(results, "merged from the broker", "q", run: 1);
        await newcomer.RecordAsync(results, "merged from the broker", "q", run: 2);

        var a = await cluster.AddAsync("a", store: folder);
        await CountBothRunsAsync(a);
        await a.RecordAsync(results, FixtureResults.Opened, "q", run: 1);
        var model = await a.ModelAsync("q");
        var rows = FixtureRow.Read(Path.Combine(folder, RowsFile), model);
        await a.SendAsync("q", model, rows);
        await CountAsync(newcomer, SecondOfA + SecondOfB + rows.Length, run: 2);
        await newcomer.RecordAsync(results, "continued and merged", "q", run: 2);
    }

    /// <summary>Only the store now knows of the deletion, and of node a's part of the ended run.</summary>
    private static async Task RefillEmptyBrokerAsync(string folder, FixtureResults results)
    {
        await using var cluster = await StartAsync();
        await cluster.AddAsync("a", store: folder);
        var newcomer = await cluster.AddAsync("newcomer");
        await CountAsync(newcomer, FirstOfA, run: 1);
        await CountAsync(newcomer, SecondOfA, run: 2);
        await newcomer.RecordAsync(results, "refilled", "q", run: 1);
        await newcomer.RecordAsync(results, "refilled", "q", run: 2);

        var tombstone = Assert.Single(
            ReadBucketFile(folder).Keys, key => key.StartsWith("index.deleted.", StringComparison.Ordinal));
        await UntilAsync(() => ReadBucketAsync(cluster.Broker), bucket => bucket.ContainsKey(tombstone));
    }

    private static async Task CountBothRunsAsync(TestServer node)
    {
        await CountAsync(node, FirstOfA + FirstOfB, run: 1);
        await CountAsync(node, SecondOfA + SecondOfB, run: 2);
    }

    private static async Task SaveBucketAsync(NatsServer broker, string folder) =>
        await File.WriteAllTextAsync(Path.Combine(folder, BucketFile), JsonSerializer.Serialize(await ReadBucketAsync(broker)));

    private static async Task LoadBucketAsync(NatsServer broker, string folder)
    {
        await using var connection = Connect(broker);
        var bucket = await new NatsKVContext(new NatsJSContext(connection)).CreateStoreAsync(BucketName).AsTask().Soon();
        foreach (var (key, value) in ReadBucketFile(folder))
        {
            await bucket.PutAsync(key, value).AsTask().Soon();
        }
    }

    private static Dictionary<string, byte[]> ReadBucketFile(string folder) =>
        JsonSerializer.Deserialize<Dictionary<string, byte[]>>(File.ReadAllText(Path.Combine(folder, BucketFile)))!;

    private static async Task<Dictionary<string, byte[]>> ReadBucketAsync(NatsServer broker)
    {
        await using var connection = Connect(broker);
        var bucket = await new NatsKVContext(new NatsJSContext(connection)).GetStoreAsync(BucketName).AsTask().Soon();
        var values = new Dictionary<string, byte[]>();
        foreach (var key in await bucket.GetKeysAsync().ToListAsync().AsTask().Soon())
        {
            values[key] = (await bucket.GetEntryAsync<byte[]>(key).AsTask().Soon()).Value ?? [];
        }

        return values;
    }

    private static NatsConnection Connect(NatsServer broker) => new(new NatsOpts { Url = broker.Address.ToString() });
}
