@echo off
rem On Windows: installs what is missing, then runs `ptt` with these arguments.
rem It takes Python 3.13 through uv, since the clock of earlier ones ticks only every 15.6 ms.
setlocal
for %%F in ("%~dp0..") do set "root=%%~fF"
set "venv=%root%\.venv"
set "python=%venv%\Scripts\python.exe"

rem A normal start needs neither uv nor the network.
call "%python%" -I "%root%\scripts\_stamp.py" check "%venv%" >nul 2>nul
if "%errorlevel%"=="0" goto run

set "PATH=%root%\.uv\bin;%PATH%"
set "UV_UNMANAGED_INSTALL=%root%\.uv\bin"
call uv --version >nul 2>nul
if not errorlevel 1 goto have_uv
echo ptt: installing uv into the checkout, from https://astral.sh/uv/install.ps1 1>&2
rem Windows PowerShell cannot load its own modules with the path that PowerShell 7 hands down. With none, it sets its own.
set "PSModulePath="
call powershell -NoProfile -ExecutionPolicy Bypass -Command "irm https://astral.sh/uv/install.ps1 | iex" 1>&2
call uv --version >nul 2>nul
if not errorlevel 1 goto have_uv
echo ptt: uv could not be fetched. Connect to the internet, or run `winget install astral-sh.uv`, and run this again 1>&2
goto use_as_it_is

:have_uv
rem A Python that cannot start may end with a negative status, which `if errorlevel 1` takes for success.
call "%python%" -I -c "pass" >nul 2>nul
if "%errorlevel%"=="0" goto have_python
if exist "%python%" echo ptt: the Python that .venv was made with is gone, or cannot be run: making the environment again 1>&2
rem Packages for 3.13 stay, since they may not be had again without the network. Those for another version must go.
set "existing=--allow-existing"
if not exist "%venv%\pyvenv.cfg" goto make_environment
for /f "usebackq tokens=1,3 delims==. " %%A in ("%venv%\pyvenv.cfg") do (
    if "%%A"=="version" if not "%%B"=="13" set "existing=--clear"
    if "%%A"=="version_info" if not "%%B"=="13" set "existing=--clear"
)
:make_environment
call uv venv --quiet %existing% --python 3.13 "%venv%"
if errorlevel 1 goto offline

:have_python
echo ptt: installing Python packages into .venv 1>&2
call uv pip install --quiet --python "%venv%" --editable "%root%" pip
if errorlevel 1 goto offline
call "%python%" -I "%root%\scripts\_stamp.py" write "%venv%"

:run
"%python%" -m ptt_client %*
exit /b %errorlevel%

:offline
echo ptt: Python or its packages cannot be fetched. Installing needs the internet: connect, and run this again 1>&2

:use_as_it_is
if not exist "%venv%\installed-core" exit /b 1
call "%python%" -I -c "pass" >nul 2>nul
if not "%errorlevel%"=="0" exit /b 1
echo ptt: going on with the packages that were installed before 1>&2
rem The environment may still name the folder that this checkout was moved or copied from.
set "PYTHONPATH=%root%"
goto run
