using OpenQA.Selenium;
using OpenQA.Selenium.Chrome;

namespace OnlineSme.Server.Tests;

/// <summary>A test that needs Chromium and its driver on the PATH, and is skipped without them.</summary>
internal sealed class BrowserFactAttribute : FactAttribute
{
    public BrowserFactAttribute(bool needsBroker = false) =>
        Skip = Chromium.Browser is null || Chromium.Driver is null ? "Needs chromium and chromedriver on the PATH."
            : needsBroker ? NatsFactAttribute.Reason
            : null;
}

/// <summary>One headless browser for all tests of a class, started when first used.</summary>
public sealed class Chromium : IDisposable
{
    private readonly Lazy<ChromeDriver> driver = new(Start);

    internal static string? Browser { get; } = Find("chromium", "chromium-browser", "google-chrome", "chrome.exe");

    internal static string? Driver { get; } = Find("chromedriver", "chromedriver.exe");

    internal void Open(Uri server, string fragment = "", int width = 1400)
    {
        driver.Value.Navigate().GoToUrl("about:blank");
        driver.Value.ExecuteCdpCommand(
            "Emulation.setDeviceMetricsOverride",
            new() { ["width"] = width, ["height"] = 900, ["deviceScaleFactor"] = 1, ["mobile"] = false });
        _ = Complaints();
        driver.Value.Navigate().GoToUrl($"{server}?interval=0.1{fragment}");
    }

    internal IWebElement Element(string selector)
    {
        WaitForText(selector, "");
        return driver.Value.FindElement(By.CssSelector(selector));
    }

    internal object? Evaluate(string expression) => driver.Value.ExecuteScript($"return {expression};");

    internal long Count(string selector) =>
        (long)driver.Value.ExecuteScript("return document.querySelectorAll(arguments[0]).length;", selector)!;

    /// <summary>Waits until something that fits the selector holds the text.</summary>
    internal void WaitForText(string selector, string text)
    {
        const string Script = """
            const [selector, text, done] = arguments;
            const look = () => [...document.querySelectorAll(selector)].some(node => node.textContent.includes(text))
              ? done() : requestAnimationFrame(look);
            look();
            """;
        try
        {
            driver.Value.ExecuteAsyncScript(Script, selector, text);
        }
        catch (WebDriverException error)
        {
            Assert.Fail(
                $"No {selector} with '{text}': {error.Message}\n{string.Join('\n', Complaints())}\n"
                + Evaluate("document.body.innerText"));
        }
    }

    /// <summary>Script errors and breaches of the content policy since the last call. A failed request is no fault.</summary>
    internal List<string> Complaints() =>
    [
        .. driver.Value.Manage().Logs.GetLog(LogType.Browser)
            .Where(entry => entry.Level == LogLevel.Severe)
            .Select(entry => entry.Message)
            .Where(message => !message.Contains("Failed to load resource", StringComparison.Ordinal)),
    ];

    public void Dispose()
    {
        if (driver.IsValueCreated)
        {
            driver.Value.Dispose();
        }
    }

    private static string? Find(params string[] names) => names
        .SelectMany(name => (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator)
            .Select(folder => Path.Combine(folder, name)))
        .FirstOrDefault(File.Exists);

    private static ChromeDriver Start()
    {
        // With both paths given, Selenium does not look for anything to download.
        var options = new ChromeOptions { BinaryLocation = Browser };
        options.AddArguments(
            "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
            "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1");
        if (Environment.IsPrivilegedProcess)
        {
            // Chromium refuses to run its sandbox as root.
            options.AddArgument("--no-sandbox");
        }

        options.SetLoggingPreference(LogType.Browser, LogLevel.Severe);
        var service = ChromeDriverService.CreateDefaultService(Path.GetDirectoryName(Driver), Path.GetFileName(Driver));
        service.InitializationTimeout = Expect.Patience;
        var started = new ChromeDriver(service, options, 2 * Expect.Patience);
        started.Manage().Timeouts().AsynchronousJavaScript = Expect.Patience;
        return started;
    }
}
