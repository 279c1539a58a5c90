//! Compiles Boost.Bloom for this machine's CPU, if the `boost` feature asks for it.

fn main() {
    println!("cargo::rerun-if-changed=cpp");
    println!("cargo::rerun-if-env-changed=BOOST_ROOT");
    #[cfg(feature = "boost")]
    {
        let mut build = cc::Build::new();
        if let Some(root) = std::env::var_os("BOOST_ROOT") {
            build.include(std::path::Path::new(&root).join("include"));
        }
        build.cpp(true).file("cpp/boost.cpp").opt_level(3).define("NDEBUG", None).flag_if_supported("-march=native");
        if let Err(error) = build.try_compile("boost_bloom") {
            println!(
                "cargo::error=the boost feature needs the headers of a Boost with Boost.Bloom, in $BOOST_ROOT/include"
            );
            println!("cargo::error={error}");
        }
    }
}
