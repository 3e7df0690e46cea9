namespace OnlineSme.Tests;

/// <summary>Finds the files that tests read.</summary>
internal static class Repository
{
    public static string Root { get; } = FindRoot();

    /// <summary>The optional folder beside the checkout, with data that may not be redistributed.</summary>
    public static string Shared => Path.GetFullPath(Path.Combine(Root, "..", "shared"));

    /// <summary>A file of the reference cases, such as <c>paper-qubit/model.toml</c>.</summary>
    public static string Case(string path) => Path.Combine(Root, "tests", "cases", path);

    private static string FindRoot()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (folder is not null && !File.Exists(Path.Combine(folder.FullName, "OnlineSme.sln")))
        {
            folder = folder.Parent;
        }

        return folder?.FullName ?? throw new InvalidOperationException("The tests must run inside the checkout.");
    }
}

/// <summary>A test that needs <see cref="Repository.Shared"/>, and is skipped without it.</summary>
internal sealed class SharedFactAttribute : FactAttribute
{
    public SharedFactAttribute() => Skip = Reason;

    public static string? Reason => Directory.Exists(Repository.Shared) ? null : "Needs the data folder ../shared.";
}

/// <inheritdoc cref="SharedFactAttribute"/>
internal sealed class SharedTheoryAttribute : TheoryAttribute
{
    public SharedTheoryAttribute() => Skip = SharedFactAttribute.Reason;
}
