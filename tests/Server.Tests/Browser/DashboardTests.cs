using System.Globalization;
using OnlineSme.Simulation;
using OnlineSme.V1;

namespace OnlineSme.Server.Tests;

public sealed class DashboardTests(Chromium browser) : IClassFixture<Chromium>
{
    private const string Shots = "[data-figure=shots] dd";
    private const string Contrast = "[data-estimator=contrast]";

    [BrowserFact]
    public async Task Numbers_FollowTheShots()
    {
        await using var server = await WebServer.StartAsync(rig: Rig.AllEstimators);
        browser.Open(server.Address);
        browser.WaitForText($"{Contrast} .badge", "No shots yet");

        await server.SendAsync(Rig.AllEstimators.Batch(0, 10));
        browser.WaitForText($"{Contrast} .badge", "Not usable");
        browser.WaitForText($"{Contrast} .warnings", "Too few shots");
        foreach (var (first, count) in new[] { (10, 990), (1000, 2000) })
        {
            await server.SendAsync(Rig.AllEstimators.Batch(first, count));
            var alpha = (await server.JsonAsync("experiments/q/estimate"))["parameters"]![0]!;
            var (value, error) = ((double)alpha["value"]!, (double)alpha["standard_error"]!);
            Assert.InRange(error, 0.01, 0.099);
            browser.WaitForText(
                $"{Contrast} [data-parameter=alpha]", string.Create(CultureInfo.InvariantCulture, $"{value:F3} ± {error:F3}"));
        }

        browser.WaitForText($"{Contrast} .badge", "Usable");
        browser.WaitForText(".history-plot:has(.area.contrast):has(.line.window):has(.line.likelihood)", "shots");
        browser.WaitForText(".traces figure:has(.line.contrast):has(.residual-plot .dots)", "3,000 shots");
        browser.WaitForText(".ellipse-plot:has(.area.likelihood)", "alpha (rad/us)");
        Assert.Equal(3, browser.Count(".estimate"));
        Assert.Empty(browser.Complaints());
    }

    [BrowserFact]
    public async Task MeanRecord_OfTwoHeterodyneSettings_IsOverlaidUntilOneIsChosen()
    {
        await using var server = await WebServer.StartEmptyAsync();
        await server.Server.CreateAsync("q", Rig.Digitiser.Text + "[settings.g]\n[settings.e]\n").Soon();
        foreach (var (setting, first, count) in new[] { ("g", 0, 300), ("e", 300, 200) })
        {
            var batch = Rig.Digitiser.Batch(first, count);
            batch.Setting = setting;
            await server.SendAsync(batch);
        }

        browser.Open(server.Address);

        browser.WaitForText(".plane-plot:has(.setting-0 .arrow):has(.setting-1 .arrow)", "Q");
        browser.WaitForText(".traces figure:has(.residual-plot .setting-0):has(.residual-plot .setting-1)", "y.Q 500 shots");
        Assert.Equal((2, 1), (browser.Count(".trace-plot"), browser.Count(".plane-plot")));
        Assert.Equal(2L, browser.Evaluate(
            "new Set([...document.querySelectorAll('.trace-plot .line')].map(line => getComputedStyle(line).stroke)).size"));

        browser.Element(".settings a[href$='setting=e']").Click();
        browser.WaitForText(".traces figcaption", "y.I, e 200 shots");
        Assert.Equal(0, browser.Count(".traces .setting-0"));
        browser.Element("select[name=setting] option").Click();
        browser.WaitForText(".traces figcaption", "y.I 500 shots");
        Assert.Empty(browser.Complaints());
    }

    [BrowserFact]
    public async Task Sweep_IsCurvesForAFewAngles_AndMapsForMany()
    {
        await using var server = await WebServer.StartEmptyAsync();
        await server.Server.CreateAsync("q", RamseySweep.Text.Replace("values = [0, \"pi / 2\"]", "min = 0, max = 7")).Soon();
        await server.SendAsync(SweepTests.BatchOf(RamseySweep.Rows(2000, seed: 1)));
        browser.Open(server.Address);

        browser.WaitForText(".traces .legend", "angle = 1.571");
        browser.WaitForText(".traces figure:has(.trace-plot .line.setting-1):has(.strip-plot .dots)", "wait (us)");

        var random = new Random(2);
        await server.SendAsync(SweepTests.BatchOf(
            [.. Enumerable.Range(0, 700).Select(i => new[] { i % 20, i % 7, RamseySweep.Draw(random, i % 20, i % 7) })]));
        browser.WaitForText(".maps figure:has(.tiles.ramp-11)", "readout, mean");
        browser.WaitForText(".maps .legend", "−4.0");
        Assert.Equal(4, browser.Count(".maps figure"));
        Assert.Empty(browser.Complaints());
    }

    [BrowserFact]
    public async Task MeanRecord_OfAnEnvelopeBesideSamples_NamesItsCarrierAndHasEqualScales()
    {
        await using var server = await WebServer.StartAsync();
        browser.Open(server.Address);
        browser.WaitForText(".traces", "no shots yet");
        browser.Evaluate("""
            (() => {
              const trace = (column, carrier, mean) => ({
                setting: '', column, carrier, shots: 100, mean, fit: mean,
                times: mean.map((_, i) => i), standard_error: mean.map(() => 1),
              });
              const traces = [trace('x.I', 50, [0, 6, 6]), trace('x.Q', 50, [0, 0, 2]), trace('x.I', null, [1, 2, 3, 4, 5])];
              const real = fetch;
              window.fetch = async (url, options) =>
                `${url}`.includes('mean-trace') ? Response.json({ traces }) : real(url, options);
            })()
            """);
        await server.SendAsync(Rig.Qubit.Batch(0, 100));

        browser.WaitForText(".quadratures figcaption", "x.Q envelope at 50 cycles per unit of time");
        browser.WaitForText(".plots > figure", "x.I 100 shots");
        browser.WaitForText(".plane-plot:has(.arrow)", "");
        var shape = browser.Evaluate("(box => box.width / box.height)(document.querySelector('.plane-plot .line').getBBox())");
        Assert.Equal(3, Convert.ToDouble(shape, CultureInfo.InvariantCulture), 0.02);
        Assert.Empty(browser.Complaints());
    }

    [BrowserFact]
    public async Task History_OfRunsFarApartThatHaveOnlyTheirResults_ShowsEachAsADot()
    {
        await using var server = await WebServer.StartAsync();
        foreach (var next in new[] { 13_000_000, 26_000_000 })
        {
            await server.SendAsync(Rig.Qubit.Batch(0, 200));
            await server.Server.Registry.Find("q").AdvanceAsync(next, null).Soon();
        }

        browser.Open(server.Address);

        browser.WaitForText(".history-plot:has(.dots:not(.head)[d*='h0M'])", "run 13000000");
        Assert.Empty(browser.Complaints());
    }

    [BrowserFact]
    public async Task Overview_ShowsWhatIsBeingPrepared_UntilItIsReady()
    {
        await using var server = await WebServer.StartAsync(options: new ServerOptions { Limits = BusyPreparer.NoTrials });
        await using var busy = new BusyPreparer(server.Server);
        var creation = server.Server.CreateAsync("heavy", Rig.TwoSettings.Text);
        browser.Open(server.Address);
        browser.WaitForText("[data-preparing=heavy] .badge", "Being prepared");

        await busy.DisposeAsync();
        await creation.Soon();
        browser.WaitForText("[data-experiment=heavy] .badge", "No shots yet");
        Assert.Equal(0, browser.Count("[data-preparing]"));
        Assert.Empty(browser.Complaints());
    }

    [BrowserFact(needsBroker: true)]
    public async Task Page_OfANode_NamesTheNodesAndWarnsWhenCutOff()
    {
        await using var cluster = await TestCluster.StartAsync();
        var nodes = await cluster.AddAsync(2, change: options => options with { Node = $"rack-{options.Node}" });
        await ClusterFaultTests.SendAsync(nodes, 0);
        browser.Open(nodes[0].Server.HttpAddress);
        browser.WaitForText(".nodes", "rack-b");

        cluster.Cut(nodes[0]);
        browser.WaitForText($"{Contrast} .warnings", "cut off from the others");
    }

    [BrowserFact]
    public async Task Page_WhileTheServerIsAway_IsStaleAndThenRecovers()
    {
        await using var server = await WebServer.StartAsync();
        await server.SendAsync(Rig.Qubit.Batch(0, 1000));
        browser.Open(server.Address);
        browser.WaitForText(".badge", "Usable");

        await server.Server.StopAsync().Soon();
        browser.WaitForText(".banner", "These numbers are stale");
        Assert.Equal((1, 0), (browser.Count(".badge.stale"), browser.Count(".usable")));
        await server.RestartAsync();
        await server.SendAsync(Rig.Qubit.Batch(1000, 500));

        browser.WaitForText(Shots, "1,500");
        browser.WaitForText(".traces figcaption", "1,500 shots");
        Assert.Equal((0, 0), (browser.Count(".banner"), browser.Count(".stale")));
        Assert.Empty(browser.Complaints());
    }

    [BrowserFact]
    public async Task Markup_InAUnitOrAName_IsShownAsText()
    {
        const string Markup = "<i id=made>x</i>";
        await using var server = await WebServer.StartEmptyAsync();
        var model = $"time_unit = \"{Markup}\"\n" + Rig.Qubit.Text.Replace("rad/us", Markup, StringComparison.Ordinal);
        await server.Server.CreateAsync("q", model).Soon();
        await server.SendAsync(Rig.Qubit.Batch(0, 200));
        browser.Open(server.Address, "#/");

        browser.WaitForText(".card .unit", Markup);
        Assert.Equal(0, browser.Count("#made"));
        browser.Element(".card").Click();
        foreach (var place in new[] { ".estimate .unit", ".history figcaption", ".ellipse-plot", ".residual-plot", "pre" })
        {
            browser.WaitForText(place, Markup);
        }

        Assert.Equal(0, browser.Count("#made"));

        // The server takes no such name, but a link can hold one.
        browser.Evaluate("location.hash = '#/<i/id=made>&amp;'");
        browser.WaitForText(".notice code", "&amp;");
        Assert.Equal(0, browser.Count("#made"));
        Assert.Empty(browser.Complaints());
    }

    [BrowserFact]
    public async Task Overview_OfTwentyExperiments_UsesOneStreamAndFitsAPhone()
    {
        await using var server = await WebServer.StartEmptyAsync(new() { Limits = new() { EventStreams = 1 } });
        browser.Open(server.Address, width: 360);
        browser.WaitForText(".notice", "No experiments yet");

        foreach (var number in Enumerable.Range(10, 20))
        {
            await server.Server.CreateAsync($"q{number}", Rig.Qubit.Text).Soon();
        }

        await server.SendAsync(Rig.Qubit.Batch(0, 700), "q29");
        browser.WaitForText("[data-experiment=q29]", "700 shots");
        Assert.Equal(20, browser.Count(".card"));
        AssertFits();
        browser.Element("[data-experiment=q29]").Click();
        browser.WaitForText(".residual-plot", "time");
        AssertFits();
        await server.Server.Registry.DeleteAsync("q29").Soon();
        browser.WaitForText(".notice", "No such experiment");
        Assert.Empty(browser.Complaints());

        void AssertFits() =>
            Assert.Equal(0L, browser.Evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth"));
    }

    [BrowserFact]
    public async Task History_MarksRunsAndDriftOnEitherAxis()
    {
        await using var server = await WebServer.StartAsync();
        await server.SendAsync(Rig.Qubit.Batch(0, 1000));
        await server.Server.Registry.ResetAsync("q", 0).Soon();
        await server.SendAsync(Rig.Qubit.Batch(0, 4000));
        var moved = new double[2000 * Rig.Qubit.Model.ShotLength];
        new Simulator(Rig.Qubit.Model, [2.0, 0.7], seed: 2).Next(moved);
        await server.SendAsync(new Batch { Count = 2000, Data = Rig.Pack(moved) });
        browser.Open(server.Address);

        browser.WaitForText(".warnings .unusable", "The parameters have drifted");
        browser.WaitForText(".flags.run", "run 2");
        browser.WaitForText(".flags.drift", "drift");
        browser.Element("a[href*='axis=time']").Click();
        browser.WaitForText(".history-plot:has(.flags.drift line):has(.flags.run line)", "local time");
        Assert.Empty(browser.Complaints());
    }

    [BrowserFact]
    public async Task SignIn_WithAReadToken_ShowsTheDataUntilSignOut()
    {
        await using var server = await WebServer.StartAsync(WebServer.WithTokens);
        await server.SendAsync(Rig.Qubit.Batch(0, 100));
        browser.Open(server.Address);

        browser.Element("#token").SendKeys("wrong-0123456789abcdef\n");
        browser.WaitForText("form .failure", "does not know this token");
        browser.Element("#token").SendKeys(WebServer.ReadToken + "\n");
        browser.WaitForText(Shots, "100");
        Assert.Equal("", browser.Evaluate("document.cookie"));
        browser.Element("button[name=sign-out]").Click();

        browser.WaitForText(".notice", "Sign in");
        Assert.Equal(0, browser.Count(".value"));
        Assert.Empty(browser.Complaints());
    }
}
